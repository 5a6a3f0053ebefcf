CREATE TABLE readings(id INTEGER PRIMARY KEY, sensor TEXT, value REAL);
WITH RECURSIVE ids(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < 10000)
INSERT INTO readings SELECT id, 'sensor-' || (id % 37), (id * 7919 % 1000) / 10.0 FROM ids;
CREATE INDEX by_sensor ON readings(sensor, value);
DELETE FROM readings WHERE id % 5 = 0;
SELECT sensor, count(*), max(value), length(group_concat(id)) FROM readings GROUP BY sensor;
