// Runs `kaltrack review` in a scratch folder, and works its page in headless Chromium as a person would.

import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join, resolve } from "node:path";
import { createInterface } from "node:readline";
import { chromium } from "playwright-core";
/** @import {ChildProcess} from "node:child_process" */
/** @import {Page} from "playwright-core" */
/** @typedef {[number, number]} Xy A pixel of the video. */

const KALTRACK = resolve(process.env.KALTRACK ?? "target/release/kaltrack");
/** What a browser leaves of a laptop's screen. */
const LAPTOP = { width: 1366, height: 700 };

export function launchBrowser() {
  const onPath = (process.env.PATH ?? "").split(delimiter).map((folder) => join(folder, "chromium"));
  const args = ["--disable-gpu", "--disable-quic"];
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? onPath.find(existsSync), args });
}

export class Workspace {
  folder = mkdtempSync(join(tmpdir(), "kaltrack-"));
  /** @type {ChildProcess[]} */
  servers = [];

  /** @param {string} name */
  path = (name) => join(this.folder, name);
  /** @param {string} name */
  text = (name) => readFileSync(this.path(name), "utf8");
  /** @param {string} name */
  json = (name) => JSON.parse(this.text(name));

  /** With the kaltrack under test first on the PATH. @param {string} command @param {Buffer} [input] */
  shell(command, input) {
    const env = { ...process.env, PATH: dirname(KALTRACK) + delimiter + process.env.PATH };
    return execFileSync("bash", ["-c", command], {
      cwd: this.folder,
      env,
      input,
      encoding: "utf8",
      stdio: "pipe",
      maxBuffer: 1 << 28,
    });
  }

  /** @param {string[]} args @returns {Promise<string>} The address. */
  async serve(...args) {
    const server = spawn(KALTRACK, ["review", ...args, "--no-open", "--quiet"], {
      cwd: this.folder,
      stdio: ["ignore", "pipe", "inherit"],
    });
    this.servers.push(server);
    for await (const line of createInterface(server.stdout)) return line;
    throw new Error("kaltrack review printed no address");
  }

  async stopServers() {
    const running = this.servers.splice(0).filter((server) => server.exitCode === null);
    await Promise.all(running.map((server) => (server.kill("SIGINT"), once(server, "exit"))));
  }

  async remove() {
    await this.stopServers();
    rmSync(this.folder, { recursive: true });
  }
}

export class ReviewPage {
  /** @type {string[]} Uncaught errors, and requests to anywhere but the server. */
  faults = [];

  /** @param {Page} page */
  constructor(page) {
    this.page = page;
  }

  /** @param {import("playwright-core").Browser} browser @param {string} address @param {import("playwright-core").BrowserContextOptions} [options] */
  static async open(browser, address, options) {
    const review = new ReviewPage(await browser.newPage({ viewport: LAPTOP, ...options }));
    review.page.setDefaultTimeout(120_000);
    review.page.on("pageerror", (error) => review.faults.push(error.stack ?? error.message));
    review.page.on(
      "request",
      (request) =>
        /^(data|blob):/.test(request.url()) || request.url().startsWith(address) || review.faults.push(request.url()),
    );
    await review.page.goto(address);
    await review.page.locator("#picture[data-frame]").waitFor();
    return review;
  }

  /** Waits for the result of the latest change, and fails if there is an error instead. */
  async tracked() {
    await this.page.locator("#verdict:visible, #error:visible").first().waitFor();
    if (await this.page.isVisible("#error")) throw new Error(await this.page.innerText("#error-text"));
    await this.page.locator("#stage[aria-busy=false]").waitFor();
  }

  /** @param {number} frame */
  shows = (frame) => this.page.locator(`#picture[data-frame="${frame}"]`).waitFor();

  /** @param {number} frame */
  async goTo(frame) {
    await this.page.fill("#frame", String(frame));
    await this.page.press("#frame", "Enter");
    await this.shows(frame);
  }

  /** @param {string} name */
  press = (name) => this.page.getByRole("button", { name, exact: true }).first().click();

  /** @param {Xy} pixel @returns {Promise<Xy>} Where it is in the window. */
  inWindow(pixel) {
    return this.page.$eval(
      "canvas",
      (canvas, [x, y]) => {
        const { left, top, width, height } = canvas.getBoundingClientRect();
        return /** @type {Xy} */ ([
          left + ((x + 0.5) * width) / canvas.width,
          top + ((y + 0.5) * height) / canvas.height,
        ]);
      },
      pixel,
    );
  }

  /** @param {Xy} pixel */
  async click(pixel) {
    await this.page.mouse.click(...(await this.inWindow(pixel)));
  }

  /** @param {Xy} from @param {Xy} to */
  async drag(from, to) {
    await this.dragInWindow(await this.inWindow(from), await this.inWindow(to));
  }

  /** @param {Xy} from @param {Xy} to */
  async dragInWindow(from, to) {
    const { mouse } = this.page;
    await mouse.move(...from);
    await mouse.down();
    await mouse.move(...to, { steps: 4 });
    await mouse.up();
  }

  /** Fills in the form that is open. @param {Record<string, string>} answers By label. */
  async answer(answers) {
    for (const [label, text] of Object.entries(answers)) await this.page.locator("#ask").getByLabel(label).fill(text);
    const listed = await this.page.innerHTML("#entries");
    await this.press("OK");
    await this.page.waitForFunction((before) => document.getElementById("entries")?.innerHTML !== before, listed);
  }

  /** @returns {Promise<string>} The command that the page shows. */
  async save() {
    await this.press("Export");
    await this.page.locator("#saved[open], #error:visible").first().waitFor();
    if (await this.page.isVisible("#error")) throw new Error(await this.page.innerText("#error-text"));
    return this.page.innerText("#command");
  }
}
