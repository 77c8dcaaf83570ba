// Times stepping and jumping on the review page, from the key to the picture, on ten minutes of 1080p.
// Run it with `make bench-review`. It reads memory from /proc, so it needs Linux.
// Arguments go to kaltrack review: `--end 300` spares most of the tracking.

import { readFileSync } from "node:fs";
import { resolve } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { ReviewPage, Workspace, launchBrowser } from "../tests/browser/harness.js";

const CLIP = resolve("assets/mouse.mp4");
const [CLIP_FRAMES, LOOPS] = [240, 75];
/** Frames from one key frame to the next, as phones record. A jump decodes up to this many. */
const KEY_INTERVAL = Number(process.env.KEY_INTERVAL ?? 60);
/** Between key presses, as fast as a person taps. */
const PAUSE_MS = 150;
const [STEPS, JUMPS] = [100, 40];

/** @param {ReviewPage} review @param {number} frame @param {() => Promise<unknown>} act @returns {Promise<number>} Milliseconds from the key until that frame is drawn. */
async function timed({ page }, frame, act) {
  const watching = await page.evaluateHandle((frame) => {
    let pressed = 0;
    addEventListener("keydown", (event) => (pressed = event.timeStamp), { capture: true, once: true });
    const picture = /** @type {HTMLElement} */ (document.getElementById("picture"));
    const drawn = new Promise((done) => {
      const observer = new MutationObserver(() => {
        if (picture.dataset.frame !== String(frame)) return;
        observer.disconnect();
        requestAnimationFrame(() => done(performance.now() - pressed));
      });
      observer.observe(picture, { attributes: true });
    });
    return { drawn };
  }, frame);
  await act();
  const milliseconds = await watching.evaluate(({ drawn }) => drawn);
  await sleep(PAUSE_MS);
  return milliseconds;
}

/** @param {ReviewPage} review @param {number} from @param {1 | -1} step */
async function stepping(review, from, step) {
  await review.goTo(from);
  await sleep(PAUSE_MS);
  const times = [];
  for (let count = 1; count <= STEPS; count += 1) {
    times.push(
      await timed(review, from + count * step, () => review.page.keyboard.press(step > 0 ? "ArrowRight" : "ArrowLeft")),
    );
  }
  return times;
}

/** All over the clip, and at every distance from a key frame. @param {ReviewPage} review @param {number} seed */
async function jumping(review, seed) {
  const times = [];
  for (let count = 1; count <= JUMPS; count += 1) {
    const frame = (seed + count * 11_117) % (CLIP_FRAMES * LOOPS);
    await review.page.fill("#frame", String(frame));
    times.push(await timed(review, frame, () => review.page.keyboard.press("Enter")));
  }
  return times;
}

/** @param {number[]} values @param {number} share */
const quantile = (values, share) => [...values].sort((a, b) => a - b)[Math.ceil(share * values.length) - 1];

/** @param {string} name @param {number} value @param {number} limit @param {string} [more] */
function report(name, value, limit, more = "") {
  console.log(`${name.padEnd(44)} ${value.toFixed(0).padStart(5)} (at most ${limit}) ${more}`);
  if (value > limit) process.exitCode = 1;
}

const workspace = new Workspace();
/** @param {string} name */
const aboutServer = (name) => readFileSync(`/proc/${workspace.servers[0].pid}/${name}`, "utf8");
/** @param {string} field */
const megabytes = (field) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(aboutServer("status"))?.[1]) / 1024;

/** User and system time, which Linux counts in hundredths of a second. It says more than the clock on a busy machine. */
function serverCpuMs() {
  const [user, system] = aboutServer("stat").split(" ").slice(13, 15).map(Number);
  return 10 * (user + system);
}

/** @param {string} name @param {() => Promise<number[]>} measure @param {number} limit */
async function reportTimes(name, measure, limit) {
  const before = serverCpuMs();
  const times = await measure();
  const [median, worst, cpu] = [quantile(times, 0.5), quantile(times, 1), (serverCpuMs() - before) / times.length].map(
    Math.round,
  );
  report(`${name}, ms for 95 %`, quantile(times, 0.95), limit, `median ${median}, worst ${worst}, server's CPU ${cpu}`);
}

const browser = await launchBrowser();
try {
  const encoding = `-c:v libx264 -preset veryfast -pix_fmt yuv420p -b:v 8M -g ${KEY_INTERVAL}`;
  workspace.shell(`ffmpeg -v error -i '${CLIP}' -vf scale=1920:1080,noise=alls=6:allf=t ${encoding} once.mp4`);
  workspace.shell(`ffmpeg -v error -stream_loop ${LOOPS - 1} -i once.mp4 -c copy long.mp4`);
  const address = await workspace.serve("long.mp4", ...process.argv.slice(2));
  const started = performance.now();
  const review = await ReviewPage.open(browser, address);
  report("first picture, ms", performance.now() - started, 5000);
  review.page.setDefaultTimeout(0);
  await review.tracked();
  console.log(`tracked in ${((performance.now() - started) / 1000).toFixed(0)} s`);

  await reportTimes("step forwards", () => stepping(review, 5000, 1), 100);
  await reportTimes("step backwards", () => stepping(review, 12_000, -1), 100);
  await reportTimes("jump", () => jumping(review, 0), 1000);
  const warm = megabytes("VmRSS");
  await stepping(review, 16_000, -1);
  await jumping(review, 7);
  report("the server's peak MB, tracking included", megabytes("VmHWM"), 1000);
  report("its extra MB after more steps and jumps", megabytes("VmRSS") - warm, 50);
} finally {
  await browser.close();
  await workspace.remove();
}
