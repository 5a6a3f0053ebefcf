// The HTML report, as a reader sees and uses it. Runs in the root of the checkout.

import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { mkdirSync, copyFileSync, readdirSync, readFileSync, statSync } from "node:fs";
import { after, before, describe, it } from "node:test";

import {
  heapvet,
  pageOf,
  pageOfReport,
  pointIn,
  press,
  scratch,
  settle,
  startBrowser,
  stopBrowser,
  text,
  texts,
  visit,
} from "./harness.js";
import { crowdedReport, sampleReport } from "./reports.js";

const greenhouse = "examples/greenhouse.log";
const logs = "tests/fixtures/logs";
const read = (path) => readFileSync(path, "utf8");
const equal = assert.deepEqual;
const keys = async (page, ...names) => {
  for (const name of names) await page.keyboard.press(name);
};
const overflowOf = (page) =>
  page.evaluate(() => document.documentElement.scrollWidth - document.documentElement.clientWidth);

/** The colour that a canvas has at a point of the window, and the one that a variable names. */
function colours(page, selector, [x, y], variable) {
  return page.locator(selector).evaluate(
    (canvas, [x, y, variable]) => {
      const { left, top } = canvas.getBoundingClientRect();
      const copy = new OffscreenCanvas(1, 1).getContext("2d");
      copy.drawImage(canvas, Math.round(left - x), Math.round(top - y));
      const rgb = [...copy.getImageData(0, 0, 1, 1).data.slice(0, 3)];
      const found = `#${rgb.map((part) => part.toString(16).padStart(2, "0")).join("")}`;
      return [found, getComputedStyle(canvas).getPropertyValue(variable)];
    },
    [x, y, variable],
  );
}

describe("the HTML report", () => {
  let sample;
  before(async () => {
    sample = pageOfReport(sampleReport());
    await startBrowser();
  });
  after(stopBrowser);

  it("holds the pinned uPlot and its licence", () => {
    const html = read(sample);
    for (const file of ["dist/uPlot.iife.min.js", "dist/uPlot.min.css", "LICENSE"]) {
      assert.ok(html.includes(read(`node_modules/uplot/${file}`)), file);
    }
    assert.doesNotMatch(read("package-lock.json"), /"resolved"/);
  });

  it("opens with the figures and the findings", () =>
    visit(sample, async (page) => {
      equal(await text(page, "h1"), "1 fault; 4800 bytes in 100 blocks not freed");
      equal(await texts(page, ".figures > div"), [
        "Faults 1",
        "Not freed 4,800 B in 100 blocks",
        "Peak use 8,500 B",
        "Heap events 1,901",
      ]);
      equal(await text(page, ".warnings"), "a doubt");
      equal((await texts(page, "h2"))[0], "Findings");
      equal(await texts(page, ".finding summary"), [
        "overflow main/mqtt.c:88 a block was overwritten 3 times",
        "growing main/sensor.c:41 blocks pile up",
      ]);
      equal(await texts(page, ".finding[open] .stack"), [
        'Allocated by task "mqtt" copy_topic main/mqtt.c:88 char* copy = malloc(strlen(topic)); ' +
          "on_publish main/mqtt.c:140 app_main main/app.c:10",
        "Noticed in free() on_publish main/mqtt.c:140 app_main main/app.c:10",
      ]);
    }));

  it("pictures the damage at the end of its block, between the neighbours", () =>
    visit(sample, async (page) => {
      equal(await texts(page, ".block"), [
        "200 bytes reading_new 0x3fc90000",
        "200 bytes copy_topic 0x3fc9012c",
        "492 bytes, free 0x3fc901fc",
      ]);
      equal(await text(page, ".hit-caption"), "2 bytes changed at 0x3fc901f4");
      equal(await texts(page, ".bytes .changed"), ["200 41 A", "201 00"]);
      const victim = await page.locator(".victim").boundingBox();
      const hit = await page.locator(".hit").boundingBox();
      assert.ok(Math.abs(hit.x - victim.x - victim.width) < 2);
    }));

  it("counts changed bytes from the first that changed, not from the printed word", () => {
    const log = scratch("log", read(greenhouse).replace("got 0xbaad5600", "got 0xba415678"));
    return visit(pageOf("report", log), async (page) => {
      equal(await texts(page, ".bytes .changed"), ["15 41 A"]);
    });
  });

  it("reads the timeline by site and by task, and zooms by dragging", () =>
    visit(sample, async (page) => {
      const legend = () => texts(page, "#timeline .legend li");
      equal(
        await text(page, "#timeline .reading"),
        "8,500 B allocated, at 50 s (the most in view)",
      );
      equal(await legend(), [
        "copy_topic main/mqtt.c:88 6,000 B",
        "reading_new main/sensor.c:41 2,400 B",
        "other sites 100 B",
      ]);
      equal(await texts(page, ".marks li"), [
        "▼ failure 50 s 600 bytes were refused",
        "↻ reboot 80 s The device rebooted",
      ]);
      await press(page, "#timeline", "By task");
      const late = await pointIn(page, ".u-over", 0.9);
      await page.mouse.move(...late);
      equal(await legend(), ["mqtt 1,000 B", "sensor 4,420 B"]);
      equal(...(await colours(page, ".chart canvas", late, "--owner-1")));
      await page.mouse.down();
      await page.mouse.move(...(await pointIn(page, ".u-over", 0.7)));
      await page.mouse.up();
      equal(await text(page, ".range"), "70 s to 90 s");
      await page.mouse.move(...(await pointIn(page, ".u-over", 0.5)));
      equal(await text(page, "#timeline .reading"), "4,940 B allocated, at 80 s");
      equal(await text(page, ".tooltip"), "The device rebooted");
      equal((await texts(page, ".marks li")).length, 1);
      await press(page, "#timeline", "Show all");
      equal(await text(page, ".range"), "0 s to 100 s");
    }));

  it("maps blocks and holes, and names the owner pointed at", () =>
    visit(sample, async (page) => {
      equal(
        await text(page, ".region .bar"),
        "DRAM at the end 400 B of 1,000 B in 2 blocks · 600 B free in 2 holes · largest free block 500 B",
      );
      const [hole, block] = [
        await pointIn(page, ".memory", 0.95),
        await pointIn(page, ".memory", 0.45),
      ];
      const canvas = ".memory canvas:first-child";
      equal(...(await colours(page, canvas, hole, "--free")));
      equal(...(await colours(page, canvas, block, "--owner-0")));
      await page.mouse.move(...hole);
      equal(await text(page, ".tooltip"), "500 bytes at 0x3fc901f4, free");
      await page.mouse.click(...block);
      equal(
        await text(page, ".tooltip"),
        '200 bytes at 0x3fc9012c, in use copy_topic main/mqtt.c:88 task "mqtt"',
      );
      assert.match(await text(page, ".chosen .stack"), /on_publish main\/mqtt.c:140/);
      await press(page, "#map", "By task");
      equal(await texts(page, "#map .legend button"), ["sensor 200 B", "mqtt 200 B", "free 600 B"]);
    }));

  it("draws flame graphs of three measures, and zooms, inverts and searches them", () =>
    visit(sample, async (page) => {
      const boxes = () =>
        page.locator(".flame button").evaluateAll((all) => all.map((box) => box.ariaLabel));
      const widthOf = async (name) =>
        (await page.locator(`.flame [aria-label^=${name}]`).boundingBox()).width;
      const whole = (name) => `${name}: 4,800 B, 100.0%`;
      equal(await boxes(), ["all", "app_main", "sensor_task", "reading_new"].map(whole));
      await press(page, "#flame", "Calls");
      assert.ok((await boxes()).includes("copy_topic: 899 calls, 89.9%"));
      await press(page, "#flame", "At the peak");
      assert.ok(Math.abs((await widthOf("sensor_task")) / (await widthOf("all")) - 25 / 85) < 0.01);
      await press(page, "#flame", "sensor_task: 2,500 B, 29.4%");
      equal(await text(page, "#flame .reading"), "2,500 B, 29.4%, in sensor_task");
      equal(await widthOf("sensor_task"), await widthOf("all"));
      assert.ok(!(await boxes()).join().includes("copy_topic"));
      await press(page, "#flame", "Bottom up");
      equal((await boxes())[1], "copy_topic: 6,000 B, 70.6%");
      await page.getByLabel("Find a function").fill("SENSOR.c");
      equal(await text(page, "#flame .reading"), "8,500 B in all · matches: 2,500 B, 29.4%");
    }));

  it("sorts and filters sites, and lists tasks", () =>
    visit(sample, async (page) => {
      const names = () => texts(page, "#sites .owner .name");
      equal(await texts(page, "#sites tr"), [
        "Site Leaked Live Blocks At peak Total Count Lifetime Verdict",
        "reading_new main/sensor.c:41 4,800 B 4,800 B 100 2,400 B 4,800 B 100 – growing",
        "copy_topic main/mqtt.c:88 0 B 1,000 B 2 6,000 B 50.0 KiB 899 250 ms –",
        "print_status main/status.c:23 0 B 100 B 1 100 B 100 B 1 90 s one-time",
      ]);
      for (const [column, ...order] of [
        ["Count", "copy_topic", "reading_new", "print_status"],
        ["Lifetime", "print_status", "copy_topic", "reading_new"],
        ["Lifetime", "copy_topic", "print_status", "reading_new"],
        ["Verdict", "reading_new", "print_status", "copy_topic"],
      ]) {
        await page.locator("#sites th button", { hasText: column }).click();
        equal(await names(), order, column);
      }
      await page.getByLabel("Filter by function or file").fill("sensor_task");
      equal(await names(), ["reading_new", "print_status"]);
      await page.getByRole("combobox").selectOption("one-time");
      equal(await names(), ["print_status"]);
      equal(await text(page, "#sites .count"), "1 of 3 sites");
      equal(await texts(page, "#tasks tbody tr"), [
        "mqtt 1,000 B 2 6,000 B –",
        "sensor 4,900 B 101 2,500 B deleted, memory not freed",
      ]);
    }));

  it("tells sites of one line apart by their callers", () => {
    const report = sampleReport();
    Object.assign(report.profile.sites[1], { stack: [2, 3, 0], location: 2 });
    return visit(pageOfReport(report), async (page) => {
      equal((await texts(page, "#sites .owner")).slice(0, 2), [
        "reading_new main/sensor.c:41 ← sensor_task sensor.c:77",
        "reading_new main/sensor.c:41 ← on_publish mqtt.c:140",
      ]);
    });
  });

  it("works by keyboard alone", () =>
    visit(sample, async (page) => {
      const tabTo = async (selector) => {
        for (let presses = 0; presses < 30; ++presses) {
          await keys(page, "Tab");
          if (await page.evaluate((wanted) => document.activeElement.matches(wanted), selector))
            return;
        }
        assert.fail(`Tab does not reach ${selector}`);
      };
      await tabTo(".finding:not([open]) summary");
      await keys(page, "Enter");
      equal(await page.locator(".finding[open]").count(), 2);
      await tabTo(".chart");
      await keys(page, "End", "ArrowLeft", "+");
      equal(await text(page, "#timeline .reading"), "5,852 B allocated, at 99 s");
      equal(await text(page, ".range"), "50 s to 100 s");
      await keys(page, "Home");
      equal(await text(page, ".range"), "0 s to 50 s");
      await tabTo(".memory");
      await keys(page, "ArrowRight", "ArrowRight");
      equal(await text(page, ".chosen"), "100 bytes at 0x3fc900c8, free");
      await tabTo(".flame button");
      await keys(page, "ArrowDown", "ArrowDown", "Enter");
      equal(await texts(page, ".flame .above"), ["all", "app_main"]);
      await keys(page, "Escape");
      equal(await texts(page, ".flame .above"), []);
      await tabTo("#sites td button");
      await keys(page, "Space");
      assert.match(await text(page, ".unfolded"), /sensor_task main\/sensor.c:77/);
    }));

  it("follows the system's theme until told otherwise", () =>
    visit(
      sample,
      async (page) => {
        const look = async () => {
          const hole = await pointIn(page, ".memory", 0.95);
          const [drawn, named] = await colours(page, ".memory canvas:first-child", hole, "--free");
          equal(drawn, named);
          return page.evaluate(() => getComputedStyle(document.body).backgroundColor);
        };
        equal(await look(), "rgb(15, 19, 26)");
        await press(page, "header", "Dark theme");
        equal(await look(), "rgb(246, 247, 249)");
      },
      { colorScheme: "dark" },
    ));

  it("fits a phone, whatever the length of its words", async () => {
    for (const path of [sample, pageOfReport(sampleReport("w".repeat(5000)))]) {
      const check = async (page) => {
        await page.locator("#sites td button").first().click();
        await page.mouse.click(...(await pointIn(page, ".memory", 0.1)));
        equal(await overflowOf(page), 0);
      };
      await visit(path, check, { width: 360 });
    }
  });

  it("keeps hostile text as text", async () => {
    const markup = `</script><!--<img src=x onerror=alert(1)>"'&amp;{{report}}`;
    const shown = `${markup}\\x1b[2J\\u202e`;
    await visit(pageOfReport(sampleReport(`${markup}\x1b[2J\u202e`)), async (page) => {
      await page.mouse.click(...(await pointIn(page, ".memory", 0.2)));
      const places =
        "h1 .subject .warnings .source .next .marks .block .tooltip .chosen .legend .flame #sites #tasks";
      for (const selector of places.split(" ")) {
        assert.ok((await texts(page, selector))[0].includes(shown), selector);
      }
      equal(await page.title(), `heapvet: ${shown}`);
      equal(await page.locator("img").count(), 0);
    });
    const log = read(greenhouse).replaceAll("copy_topic", "copy<b>topic</b>");
    await visit(pageOf("report", scratch("log", log)), async (page) => {
      equal((await texts(page, ".stack .name"))[0], "copy<b>topic</b>");
    });
  });

  it("forbids by policy whatever it does not hold", () => {
    assert.match(
      read(sample),
      /default-src 'none'; script-src( 'sha256-[^']+'){2}; style-src 'sha256-/,
    );
  });

  it("says what to enable for each view that the input cannot support", () => {
    const log = scratch(
      "log",
      "CORRUPT HEAP: Bad tail at 0x3fca1c39. Expected 0xbaad5678 got 0xbaad5600\n",
    );
    return visit(pageOf("report", log), async (page) => {
      for (const [view, advice] of Object.entries({
        timeline: "CONFIG_HEAP_TRACING_TOHOST=y",
        map: "heap_caps_dump_all()",
        flame: "heap_trace_dump()",
        sites: "heap_trace_dump()",
        tasks: "CONFIG_HEAP_TASK_TRACKING=y",
      })) {
        assert.ok((await text(page, `#${view} .missing`)).includes(advice), view);
      }
      equal(await page.locator("canvas, table, .flame, .scene").count(), 0);
      equal(await page.locator(".figures dt").allTextContents(), ["Faults"]);
    });
  });

  it("shows a device's log, and no more than it says", () =>
    visit(pageOf("report", greenhouse), async (page) => {
      equal((await texts(page, ".figures > div"))[1], "Not freed 185 B in 5 blocks");
      equal(await texts(page, ".bytes .changed"), ["13 00"]);
      assert.match(
        (await texts(page, "#sites tbody tr"))[0],
        /^reading_new main\/sensor.c:41 144 B 3 /,
      );
      await press(page, "#timeline", "By task");
      assert.match(await text(page, "#timeline .missing"), /which task/);
      await press(page, "#flame", "Calls");
      assert.match(await text(page, "#flame .missing"), /CONFIG_HEAP_TRACING_TOHOST/);
      assert.ok(await page.locator(".flame").isHidden());
    }));

  it("shows a program that was run", () =>
    visit(pageOf("run", "--", process.env.MQTT_INBOX), async (page) => {
      equal((await texts(page, ".figures > div"))[1], "Leaked 120 B in 3 blocks");
      equal((await texts(page, ".source"))[0], "char* topic = malloc(length);");
      equal(await text(page, "#flame .reading"), "120 B in all");
      assert.match((await texts(page, "#sites tbody tr"))[0], /mqtt_inbox.c:45 120 B .* lost$/);
      assert.match((await texts(page, "#tasks tbody tr"))[0], /^main /);
      equal(await page.locator(".chart canvas").count(), 1);
    }));

  it("sets a failed request beside the free memory of the chip", () => {
    const grow = "local t = {} for i = 1, 1e6 do t[i] = i end";
    const path = pageOf("run", "--heap-size", "100K", "--", "lua5.4", "-e", grow);
    return visit(path, async (page) => {
      assert.match(
        (await texts(page, ".shortage"))[0],
        /^Requested [\d,]+ bytes Largest free block [\d,]+ bytes Free in all/,
      );
      assert.match((await texts(page, ".marks li"))[0], /^▼ failure/);
      assert.match(await text(page, ".region .bar"), / of 100.0 KiB .* largest free block/);
    });
  });

  it("sets a request that failed in a log beside the heap's summary", () =>
    visit(pageOf("report", `${logs}/23-heap-info-alloc-failed.log`), async (page) => {
      equal(
        await text(page, ".shortage"),
        "Requested 20,480 bytes Largest free block 11,264 bytes Free in all 74,876 bytes",
      );
      assert.match((await texts(page, ".stack li"))[0], /^0x[0-9a-f]+$/);
    }));

  it("shows the devices of a folder", () => {
    const folder = scratch("logs");
    mkdirSync(folder);
    for (const name of ["a.log", "b.log"]) copyFileSync(greenhouse, `${folder}/${name}`);
    return visit(pageOf("report", folder), async (page) => {
      assert.match((await texts(page, ".finding summary"))[0], / 2 devices/);
      assert.match(
        (await texts(page, "#devices tbody tr")).join(),
        /^a.log 1 0 185 B.*,b.log 1 0 185 B/,
      );
    });
  });

  it("shows a budget", () =>
    visit(pageOf("report", "--max-leaked", "100", greenhouse), async (page) => {
      equal(await page.locator(".budget .badge.bad").count(), 1);
      assert.match(await text(page, ".budget"), /185 bytes/);
    }));

  it("is the same page when made from its JSON report", () => {
    const commands = [
      ["report", greenhouse],
      ["run", "--", process.env.MQTT_INBOX],
      ["run", "--chip", "esp32", "--", process.env.MQTT_INBOX],
      ["run", "--fail-each", "--", process.env.MQTT_INBOX],
      ...readdirSync(logs)
        .filter((name) => name.endsWith(".log"))
        .map((name) => ["report", `${logs}/${name}`]),
    ];
    for (const [command, ...words] of commands) {
      const json = scratch("json");
      const first = read(pageOf(command, "--json", json, ...words));
      assert.ok(first === read(pageOf("report", json)), words.join(" "));
    }
  });

  it("stays under 5 MB with two million events", () => {
    const trace = scratch("svdat");
    execFileSync("python3", ["-B", "bench/make_svdat.py", trace, "2000000"]);
    const path = pageOf("report", trace);
    assert.ok(statSync(path).size < 5e6);
    return visit(path, async (page) => {
      equal((await texts(page, ".figures > div")).at(-1), "Heap events 2,000,000");
      const whole = await text(page, ".range");
      await press(page, "#timeline", "Zoom in");
      await settle(page);
      assert.notEqual(await text(page, ".range"), whole);
      assert.ok((await page.locator("*").count()) < 5000);
    });
  });

  it("stays under 5 MB with thousands of deep findings, and says what it cut", () => {
    const path = pageOfReport(crowdedReport(5000));
    assert.ok(statSync(path).size < 5e6);
    return visit(path, async (page) => {
      equal(await texts(page, "#findings .group > .omission"), [
        "This page has no room for 4,872 more faults; --json lists all.",
        "This page has no room for 4,872 more leak sites; --json lists all.",
      ]);
      assert.match(await text(page, "#sites .omission"), /no room for 3,976 small sites/);
      equal(await text(page, "#flame .reading"), "5,000 B in all");
      const stack = page.locator(".stack").first();
      await stack.getByRole("button", { name: "Show 42 more frames" }).click();
      equal(await stack.locator("li").count(), 48);
      await page.locator(".more").first().click();
      equal(await page.locator(".finding").count(), 8 + 50 + 8);
    });
  });

  it("goes to standard output or a file, from monitor too, but never over another file", () => {
    const piped = heapvet(["report", "--html", "-", greenhouse]);
    equal(piped.stdout, read(pageOf("report", greenhouse)));
    assert.match(piped.stderr, /heapvet: 1 fault/);
    const path = scratch("html");
    equal(heapvet(["monitor", "--html", path, "-"], read(greenhouse)).status, 1);
    assert.match(read(path), /"summary":"1 fault; 185 bytes/);

    const log = scratch("log", read(greenhouse));
    const fresh = scratch("out");
    for (const [words, complaint] of [
      [["--html", log], /it is an input/],
      [["--html", `${fresh}/page.html`], /cannot write the report to .*page.html/],
      [["--html", ""], /--html takes the name of a file/],
      [
        ["--html", fresh, "--json", fresh.replace("/", "/./")],
        /--json and --html name the same file/,
      ],
      [["--html", "-", "--json", "-"], /name the same file/],
    ]) {
      const { status, stderr } = heapvet(["report", log, ...words]);
      equal(status, 2);
      assert.match(stderr, complaint);
    }
    equal(read(log), read(greenhouse));
  });
});
