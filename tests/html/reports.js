// JSON reports whose numbers the tests know.

const usage = (bytes, blocks) => ({ bytes, blocks });
const frame = (name, file, line, source) => ({ function: name, file, line, source });
const count = (length, make) => Array.from({ length }, (_, index) => make(index));

/** `word` stands in for every text that comes from a device or a program. */
export function sampleReport(word) {
  const say = (usual) => word ?? usual;
  const frames = [
    frame(say("app_main"), say("main/app.c"), 10),
    frame(say("sensor_task"), say("main/sensor.c"), 77),
    frame(say("reading_new"), say("main/sensor.c"), 41),
    frame(say("on_publish"), say("main/mqtt.c"), 140),
    frame(say("copy_topic"), say("main/mqtt.c"), 88, say("char* copy = malloc(strlen(topic));")),
    frame(say("print_status"), say("main/status.c"), 23),
  ];
  const stacks = [
    [2, 1, 0],
    [4, 3, 0],
    [5, 1, 0],
  ];
  const [reading, topic] = stacks.map((stack) => stack.map((index) => frames[index]));
  const explanation = (stack, headline) => ({
    location: stack[0],
    headline: say(headline),
    details: [say("A detail.")],
    next_step: say("A step."),
  });
  const site = (index, verdict, leaked, live, at_peak, total, mean_lifetime) => {
    const stack = stacks[index];
    return { stack, location: stack[0], verdict, leaked, live, at_peak, total, mean_lifetime };
  };
  const leaking = count(101, (second) => 48 * second);
  const spiking = count(101, (second) => (second === 50 ? 6000 : 1000));
  return {
    format: 1,
    incomplete: false,
    summary: say("1 fault; 4800 bytes in 100 blocks not freed"),
    device: { inputs: [say("trace.svdat")], dumps: 1, heaps: [], tasks: [] },
    heap_events: 1901,
    warnings: [say("a doubt")],
    faults: [
      {
        kind: "overflow",
        address: "0x3fc901f4",
        evidence: "changed-bytes",
        occasion: "release",
        count: 3,
        explanation: explanation(topic, "a block was overwritten"),
        block: { address: "0x3fc9012c", bytes: 200 },
        damage: { bytes: 2, found: "4100" },
        below: { address: "0x3fc90000", bytes: 200, state: "used", allocated_by: reading },
        above: { address: "0x3fc901fc", bytes: 492, state: "free", allocated_by: [] },
        allocated_by: topic,
        allocated_task: say("mqtt"),
        detected_by: topic.slice(1),
      },
    ],
    leaks: {
      ...usage(4800, 100),
      sites: [
        {
          ...usage(4800, 100),
          verdict: "growing",
          stack: reading,
          explanation: explanation(reading, "blocks pile up"),
        },
      ],
    },
    peak: { ...usage(8500, 61), sites: [] },
    profile: {
      frames,
      lifetime_axis: "seconds",
      sites: [
        site(0, "growing", usage(4800, 100), usage(4800, 100), usage(2400, 50), usage(4800, 100)),
        site(1, null, usage(0, 0), usage(1000, 2), usage(6000, 10), usage(51200, 899), 0.25),
        site(2, "one-time", usage(0, 0), usage(100, 1), usage(100, 1), usage(100, 1), 90),
      ],
      tasks: [
        { name: say("sensor"), deleted: true, live: usage(4900, 101), at_peak: usage(2500, 51) },
        { name: say("mqtt"), live: usage(1000, 2), at_peak: usage(6000, 10) },
      ],
      timeline: {
        axis: "seconds",
        measure: say("in use"),
        moments: count(101, (second) => second),
        bytes: count(101, (second) => leaking[second] + spiking[second] + 100),
        by_site: [
          { owner: 1, bytes: spiking },
          { owner: 0, bytes: leaking },
        ],
        by_task: [
          { owner: 1, bytes: spiking },
          { owner: 0, bytes: leaking.map((bytes) => bytes + 100) },
        ],
        marks: [
          { kind: "failure", moment: 50, text: say("600 bytes were refused") },
          { kind: "reboot", moment: 80, text: say("The device rebooted") },
        ],
      },
      regions: [
        {
          name: say("DRAM"),
          occasion: say("at the end"),
          address: "0x3fc90000",
          bytes: 1000,
          largest_free_bytes: 500,
          spans: [
            ["0x3fc90000", 200, "used", 1, 0, 0],
            ["0x3fc900c8", 100, "free", 1, null, null],
            ["0x3fc9012c", 200, "used", 1, 1, 1],
            ["0x3fc901f4", 500, "free", 1, null, null],
          ],
        },
      ],
    },
  };
}

/** Thousands of faults and leaks, with no profile. No two deep stacks share a frame. */
export function crowdedReport(findings) {
  const stackOf = (name, depth) =>
    count(depth, (level) => frame(`${name}_${level}_${"x".repeat(80)}`, "deep.c", level + 1));
  // Only the first few hundred can reach the page, so the rest need not be slow to read.
  const depthOf = (index) => (index < 400 ? 48 : 1);
  const explanation = { headline: "A headline" };
  return {
    format: 1,
    incomplete: false,
    heap_events: findings,
    summary: "Many findings",
    faults: count(findings, (index) => {
      return {
        kind: "overflow",
        explanation,
        allocated_by: stackOf(`fault${index}`, depthOf(index)),
      };
    }),
    leaks: {
      ...usage(findings, findings),
      sites: count(findings, (index) => {
        const stack = stackOf(`leak${index}`, depthOf(index));
        return { ...usage(1, 1), verdict: "lost", explanation, stack };
      }),
    },
  };
}
