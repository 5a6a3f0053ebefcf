-- Many call sites and deep stacks: triggers, text and JSON functions, a window, a join and sorts.
CREATE TABLE readings(id INTEGER PRIMARY KEY, sensor TEXT, payload TEXT);
CREATE TABLE latest(sensor TEXT PRIMARY KEY, payload TEXT);
CREATE TRIGGER keep_latest AFTER INSERT ON readings BEGIN
  INSERT OR REPLACE INTO latest VALUES (new.sensor, json_set(new.payload, '$.id', new.id));
END;
WITH RECURSIVE ids(id) AS (SELECT 1 UNION ALL SELECT id + 1 FROM ids WHERE id < 60000)
INSERT INTO readings
SELECT id, printf('sensor-%d', id % 997), json_object('value', id * 7919 % 1000, 'tag', hex(id))
FROM ids;
CREATE INDEX by_sensor ON readings(sensor, json_extract(payload, '$.value'));
UPDATE readings SET payload = json_insert(payload, '$.name', upper(sensor)) WHERE id % 3 = 0;
SELECT max(length(recent)) FROM (
  SELECT group_concat(payload) OVER (PARTITION BY sensor ORDER BY id ROWS 4 PRECEDING) AS recent
  FROM readings);
SELECT count(DISTINCT field.key || field.value)
FROM readings JOIN latest USING (sensor), json_each(readings.payload) AS field;
