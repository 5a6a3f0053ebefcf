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
        "Not freed 4800 bytes in 100 blocks",
        "Peak use 8500 bytes",
        "Heap events 1901",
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
        "8500 bytes in use, at 50 s (the most in view)",
      );
      equal(await legend(), [
        "copy_topic main/mqtt.c:88 6000 bytes",
        "reading_new main/sensor.c:41 2400 bytes",
        "other sites 100 bytes",
      ]);
      equal(await texts(page, ".marks li"), [
        "▼ failure 50 s 600 bytes were refused",
        "↻ reboot 80 s The device rebooted",
      ]);
      await press(page, "#timeline", "By task");
      const late = await pointIn(page, ".u-over", 0.9);
      await page.mouse.move(...late);
      equal(await legend(), ["mqtt 1000 bytes", "sensor 4420 bytes"]);
      equal(...(await colours(page, ".chart canvas", late, "--owner-1")));
      await page.mouse.down();
      await page.mouse.move(...(await pointIn(page, ".u-over", 0.7)));
      await page.mouse.up();
      equal(await text(page, ".range"), "70 s to 90 s");
      await page.mouse.move(...(await pointIn(page, ".u-over", 0.5)));
      equal(await text(page, "#timeline .reading"), "4940 bytes in use, at 80 s");
      equal(await text(page, ".tooltip"), "The device rebooted");
      equal((await texts(page, ".marks li")).length, 1);
      await press(page, "#timeline", "Show all");
      equal(await text(page, ".range"), "0 s to 100 s");
    }));

  it("draws and reads nothing across a reboot, and shows a boot's only sample", () =>
    visit(pageOf("report", `${logs}/11-two-dumps-invalid-free.log`), async (page) => {
      const look = async (fraction) => {
        const [x, middle] = await pointIn(page, ".u-over", fraction);
        const point = [x, middle + 90];
        await page.mouse.move(...point);
        const [drawn, named] = await colours(page, ".chart canvas", point, "--owner-0");
        return [drawn === named, await text(page, "#timeline .reading")];
      };
      equal(await look(0.004), [true, "788 bytes alive in trace dumps, at line 5"]);
      for (const fraction of [0.1, 0.5, 0.9]) {
        equal(await look(fraction), [false, "No sample is here."]);
      }
      equal(await look(0.996), [true, "296 bytes alive in trace dumps, at line 26"]);
    }));

  it("breaks the timeline at the marked reboots of a report that lists no breaks", () =>
    visit(sample, async (page) => {
      const point = await pointIn(page, ".u-over", 0.795);
      equal((await colours(page, ".chart canvas", point, "--owner-1"))[0], "#000000");
    }));

  it("labels close marks side by side, each kind once", () => {
    const report = sampleReport();
    const kinds = ["fault", "failure", "failure", "fault", "failure"];
    report.profile.timeline.marks = kinds.map((kind, at) => ({ kind, moment: 50 + at / 10 }));
    return visit(pageOfReport(report), async (page) => {
      await page.evaluate(() => {
        window.drawn = new Map();
        CanvasRenderingContext2D.prototype.fillText = function (label, x) {
          const half = this.measureText(label).width / 2;
          if (/[◆▼]/.test(label)) window.drawn.set(label, [x - half, x + half]);
        };
      });
      await press(page, "#timeline", "Total");
      await settle(page);
      const drawn = new Map(await page.evaluate(() => [...window.drawn]));
      equal([...drawn.keys()], ["◆2", "▼3"]);
      assert.ok(drawn.get("◆2")[1] < drawn.get("▼3")[0]);
    });
  });

  it("maps blocks and holes, and names the owner pointed at", () =>
    visit(sample, async (page) => {
      equal(
        await text(page, ".region .bar"),
        "DRAM at the end 400 of 1000 bytes used in 2 blocks · 600 bytes free in 2 holes · largest free block 500 bytes",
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
      equal(await texts(page, "#map .legend button"), [
        "sensor 200 bytes",
        "mqtt 200 bytes",
        "free 600 bytes",
      ]);
    }));

  it("draws flame graphs of three measures, and zooms, inverts and searches them", () =>
    visit(sample, async (page) => {
      const boxes = () =>
        page.locator(".flame button").evaluateAll((all) => all.map((box) => box.ariaLabel));
      const widthOf = async (name) =>
        (await page.locator(`.flame [aria-label^=${name}]`).boundingBox()).width;
      const whole = (name) => `${name}: 4800 bytes, 100.0%`;
      equal(await boxes(), ["all", "app_main", "sensor_task", "reading_new"].map(whole));
      await press(page, "#flame", "Calls");
      assert.ok((await boxes()).includes("copy_topic: 899 calls, 89.9%"));
      await press(page, "#flame", "At the peak");
      assert.ok(Math.abs((await widthOf("sensor_task")) / (await widthOf("all")) - 25 / 85) < 0.01);
      await press(page, "#flame", "sensor_task: 2500 bytes, 29.4%");
      equal(await text(page, "#flame .reading"), "2500 bytes, 29.4%, in sensor_task");
      equal(await widthOf("sensor_task"), await widthOf("all"));
      assert.ok(!(await boxes()).join().includes("copy_topic"));
      await press(page, "#flame", "Bottom up");
      equal((await boxes())[1], "copy_topic: 6000 bytes, 70.6%");
      await page.getByLabel("Find a function").fill("SENSOR.c");
      equal(await text(page, "#flame .reading"), "8500 bytes in all · matches: 2500 bytes, 29.4%");
    }));

  it("gives each site in a flame box its colour and its share", () => {
    const report = sampleReport();
    // The third site is now sensor_task's own, beside the one that it calls.
    Object.assign(report.profile.sites[2], { stack: [1, 0], location: 1 });
    return visit(pageOfReport(report), async (page) => {
      await press(page, "#flame", "At the peak");
      const [called, , own] = await page
        .locator("#sites .swatch")
        .evaluateAll((all) => all.map((swatch) => getComputedStyle(swatch).backgroundColor));
      const image = await page
        .locator(".flame [aria-label^=sensor_task]")
        .evaluate((box) => getComputedStyle(box).backgroundImage);
      assert.ok(image.includes(`${called} 96%, ${own} 0px, ${own} 100%`), image);
    });
  });

  it("sorts and filters sites, and lists tasks", () =>
    visit(sample, async (page) => {
      const names = () => texts(page, "#sites .owner .name");
      equal(await texts(page, "#sites tr"), [
        "Site Not freed bytes Live bytes Blocks At peak bytes Total bytes Count Lifetime Verdict",
        "reading_new main/sensor.c:41 4800 4800 100 2400 4800 100 – growing",
        "copy_topic main/mqtt.c:88 0 1000 2 6000 51 200 899 250 ms –",
        "print_status main/status.c:23 0 100 1 100 100 1 90 s one-time",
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
        "mqtt 1000 2 6000 –",
        "sensor 4900 101 2500 deleted, memory not freed",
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
      equal(await text(page, "#timeline .reading"), "5852 bytes in use, at 99 s");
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
      const advice = [
        /^Timeline .*heap_caps_print_heap_info/,
        /^Map .*heap_caps_dump_all/,
        /^Flame, Sites .*heap_trace_dump/,
        /^Tasks .*CONFIG_HEAP_TASK_TRACKING=y/,
      ];
      const rows = await texts(page, ".absent dl > div");
      equal(rows.length, advice.length);
      rows.forEach((row, index) => assert.match(row, advice[index]));
      assert.match(await text(page, ".missing"), /CONFIG_HEAP_TRACING_TOHOST=y/);
      await page.getByRole("link", { name: "Sites" }).click();
      equal(await text(page, ":target"), "Sites");
      equal(await page.locator("canvas, table, .flame, .scene").count(), 0);
      equal(await page.locator(".figures dt").allTextContents(), ["Faults"]);
    });
  });

  it("shows a device's log, and no more than it says", () =>
    visit(pageOf("report", greenhouse), async (page) => {
      equal((await texts(page, ".figures > div"))[1], "Not freed 185 bytes in 5 blocks");
      equal(await texts(page, ".bytes .changed"), ["13 00"]);
      assert.match(
        (await texts(page, "#sites tbody tr"))[0],
        /^reading_new main\/sensor.c:41 144 3 /,
      );
      await press(page, "#timeline", "By task");
      assert.match(await text(page, "#timeline .missing"), /which task/);
      await press(page, "#flame", "Calls");
      assert.match(await text(page, "#flame .missing"), /CONFIG_HEAP_TRACING_TOHOST/);
      assert.ok(await page.locator(".flame").isHidden());
    }));

  it("shows a program that was run", () =>
    visit(pageOf("run", "--", process.env.MQTT_INBOX), async (page) => {
      equal((await texts(page, ".figures > div"))[1], "Leaked 120 bytes in 3 blocks");
      equal((await texts(page, ".source"))[0], "char* topic = malloc(length);");
      equal(await text(page, "#flame .reading"), "120 bytes in all");
      assert.match((await texts(page, "#sites tbody tr"))[0], /mqtt_inbox.c:45 120 .* lost$/);
      assert.match((await texts(page, "#tasks tbody tr"))[0], /^main /);
      equal(await texts(page, ".scope"), []);
      equal(await page.locator(".chart canvas").count(), 1);
    }));

  it("says in every view, and of folded stacks, that they are of one process", async () => {
    const json = scratch("json");
    const twice = ["sh", "-c", '"$0"; "$0"; true', process.env.MQTT_INBOX];
    const path = pageOf("run", "--json", json, "--", ...twice);
    const { process: name } = JSON.parse(read(json)).profile;
    assert.ok(read(path) === read(pageOf("report", json)));
    const scope = `the one with the highest peak (${name})`;
    await visit(path, async (page) => {
      equal(
        (await texts(page, ".figures > div"))[1],
        "Leaked 240 bytes in 6 blocks sum of all processes",
      );
      assert.match(
        (await texts(page, ".figures > div"))[2],
        /^Peak use .* highest single process$/,
      );
      equal(await text(page, "#flame .scope"), "Added up over all processes.");
      await press(page, "#flame", "Calls");
      for (const view of ["timeline", "map", "flame", "sites", "tasks"]) {
        assert.ok((await text(page, `#${view} .scope`)).includes(scope), view);
      }
      assert.match(await text(page, "#sites .scope"), /Leaked and Verdict are of all processes/);
    });
    for (const measure of ["leaked", "peak", "live", "allocated", "calls"]) {
      const { stderr } = heapvet(["report", json, "--folded", "-", "--folded-by", measure]);
      equal(stderr.includes(scope), measure !== "leaked", measure);
    }
  });

  it("says when a fault's addresses are not those of the map", async () => {
    const report = sampleReport();
    delete report.device;
    Object.assign(report, { program: { command: ["app"], watched: true }, exit: { status: 0 } });
    for (const isOutside of [false, true]) {
      if (isOutside) report.faults[0].address = "0x1f0000050a8d";
      await visit(pageOfReport(report), async (page) => {
        equal((await text(page, ".scene figcaption")).includes("the host's"), isOutside);
      });
    }
  });

  it("sets a failed request beside the free memory of the chip", () => {
    const grow = "local t = {} for i = 1, 1e6 do t[i] = i end";
    const path = pageOf("run", "--heap-size", "100K", "--", "lua5.4", "-e", grow);
    return visit(path, async (page) => {
      assert.match(
        (await texts(page, ".shortage"))[0],
        /^Requested [\d ]+ bytes Largest free block [\d ]+ bytes Free in all/,
      );
      assert.match((await texts(page, ".marks li"))[0], /^▼ failure/);
      assert.match(
        await text(page, ".region .bar"),
        / of 102 400 bytes used .* largest free block/,
      );
      assert.match(
        (await texts(page, "#map .legend > *")).at(-1),
        /^headers and overhead [\d ]+ bytes$/,
      );
    });
  });

  it("sets a request that failed in a log beside the heap's summary", () =>
    visit(pageOf("report", `${logs}/23-heap-info-alloc-failed.log`), async (page) => {
      equal(
        await text(page, ".shortage"),
        "Requested 20 480 bytes Largest free block 11 264 bytes Free in all 74 876 bytes",
      );
      assert.match((await texts(page, ".stack li"))[0], /^0x[0-9a-f]+$/);
    }));

  it("shows the devices of a folder", () => {
    const folder = scratch("logs");
    mkdirSync(folder);
    for (const name of ["a.log", "b.log"]) copyFileSync(greenhouse, `${folder}/${name}`);
    return visit(pageOf("report", folder), async (page) => {
      equal(await text(page, "h1"), "2 of 2 devices affected");
      equal((await texts(page, ".figures > div")).slice(0, 4), [
        "Devices affected 2 of 2",
        "Faults 1",
        "Not freed 370 bytes in 10 blocks sum of all devices",
        "Peak use 185 bytes highest single device or more between dumps",
      ]);
      assert.match((await texts(page, ".finding summary"))[0], / 2 devices/);
      assert.match(
        (await texts(page, "#devices tbody tr")).join(),
        /^a.log 1 0 185 185 complete,b.log 1 0 185 185 complete$/,
      );
    });
  });

  it("shows the peak of a folder or a single dump as folded stacks do", async () => {
    const folded = (input, measure) =>
      heapvet(["report", input, "--folded", "-", "--folded-by", measure]);
    for (const input of [`${logs}/01-v3-leaks-monitor.log`, logs]) {
      const lines = folded(input, "peak").stdout.trim().split("\n");
      const sum = lines.reduce((total, line) => total + Number(line.split(" ").at(-1)), 0);
      await visit(pageOf("report", input), async (page) => {
        await press(page, "#flame", "At the peak");
        equal((await text(page, "#flame .reading")).replaceAll(" ", ""), `${sum}bytesinall`);
        equal((await texts(page, "#flame .scope")).length, +(input === logs));
      });
    }
    assert.match(folded(logs, "peak").stderr, /of the device with the highest peak \(05-v5/);
    assert.match(folded(logs, "calls").stderr, /takes a report on one log, not on a folder/);
  });

  it("spaces the long counts of a sentence, and changes none of its characters", () => {
    const words = "log:123456 bytes, 0x400123456 bytes, line 123456 and 1234567 bytes";
    return visit(pageOfReport(sampleReport(words)), async (page) => {
      equal(await page.locator(".warnings").textContent(), words);
      equal(await texts(page, ".warnings .digits span"), ["1", "234", "567"]);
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
      equal((await texts(page, ".figures > div")).at(-1), "Heap events 2 000 000");
      assert.match(await text(page, "#timeline .reading"), / bytes alive in the trace, at /);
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
        "This page has no room for 4872 more faults; --json lists all.",
        "This page has no room for 4872 more leak sites; --json lists all.",
      ]);
      assert.match(await text(page, "#sites .omission"), /no room for 3976 small sites/);
      equal(await text(page, "#flame .reading"), "5000 bytes in all");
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
