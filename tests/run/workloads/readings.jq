[range(3000) | {id: ., sensor: "sensor-\(. % 37)", values: [., . * 7919 % 1000]}]
| tojson
| fromjson
| group_by(.sensor)
| map({sensor: (.[0].sensor | sub("-"; " ")), total: (map(.values[1]) | add)})
