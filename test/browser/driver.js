// Drives one Chromium for the Go tests. Each line of input is a command, and gets one line of answer.

/** @import {Locator, Page} from 'playwright-core' */

import { readFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { chromium } from 'playwright-core';

const patience = 40_000;
const wide = { width: 1360, height: 784 };
const narrow = { width: 375, height: 740 };

const browser = await chromium.launch({
  executablePath: process.argv[2],
  args: ['--disable-background-networking', '--no-proxy-server', '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
});

/** @type {Page} */
let page;
/** @type {Set<string>} */
let origins;
/** @type {string[]} */
let faults;

/**
 * @param {string} within
 * @param {string} name
 * @returns {Locator} the visible button, summary or switch that a person would call that
 */
function control(within, name) {
  const scope = page.locator(within);
  return scope.getByRole('button', { name, exact: true })
    .or(scope.getByRole('switch', { name }))
    .or(scope.locator('summary', { hasText: name }));
}

/**
 * @param {string} selector
 * @param {string} hasText
 * @returns {Locator}
 */
function visible(selector, hasText) {
  return page.locator(selector, { hasText }).filter({ visible: true }).first();
}

/** @returns {Promise<unknown>} resolves once what has changed is drawn */
function painted() {
  return page.evaluate(() => new Promise((resolve) => {
    requestAnimationFrame(() => requestAnimationFrame(resolve));
  }));
}

/** @type {Record<string, (...args: string[]) => Promise<unknown>>} */
const commands = {
  async open() {
    page = await browser.newPage({ viewport: wide, reducedMotion: 'reduce' });
    page.setDefaultTimeout(patience);
    origins = new Set();
    faults = [];
    page.on('request', (request) => origins.add(new URL(request.url()).origin));
    page.on('pageerror', (error) => faults.push(String(error.stack)));
    page.on('console', (message) => {
      if (message.type() === 'error' && !message.text().startsWith('Failed to load resource')) faults.push(message.text());
    });
    page.on('dialog', (dialog) => {
      if (dialog.type() !== 'confirm') faults.push(`a dialog opened: ${dialog.message()}`);
      return dialog.accept();
    });
  },
  async close() {
    await page.context().close();
    return { origins: [...origins], faults };
  },
  async visit(url) {
    await page.goto(url);
  },
  click: (within, name) => control(within, name).click(),
  tap: (x, y) => page.mouse.click(Number(x), Number(y)),
  fill: (within, label, text) => page.locator(within).getByLabel(label).fill(text),
  choose: (selector, label) => page.locator(selector).selectOption({ label }),
  press: (selector, key) => page.locator(selector).press(key),
  see: (selector, text) => visible(selector, text).waitFor(),
  miss: (selector, text) => visible(selector, text).waitFor({ state: 'detached' }),
  upload: (selector, path) => page.locator(selector).setInputFiles(path),
  drop: (path) => page.evaluate((bytes) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([new Uint8Array(bytes)], 'server.zip'));
    document.body.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
  }, [...readFileSync(path)]),
  async drag(selector, right, down) {
    await page.locator(selector).hover({ position: { x: 100, y: 100 } });
    const box = await page.locator(selector).boundingBox();
    await page.mouse.down();
    await page.mouse.move((box?.x ?? 0) + 100 + Number(right), (box?.y ?? 0) + 100 + Number(down), { steps: 3 });
    await page.mouse.up();
  },
  async evaluate(expression) {
    await painted();
    return page.evaluate(expression);
  },
  async picture(path) {
    await painted();
    await page.screenshot({ path });
  },

  /** Checks that the page fits a phone. Given a path's start, it also takes screenshots. */
  async look(prefix) {
    for (const [size, viewport] of Object.entries({ narrow, wide })) {
      await page.setViewportSize(viewport);
      await painted();
      const width = await page.evaluate(() => document.documentElement.scrollWidth);
      if (width > viewport.width) faults.push(`the page is ${width} px wide in a window of ${viewport.width}`);
      for (const colorScheme of prefix ? /** @type {const} */ (['dark', 'light']) : []) {
        await page.emulateMedia({ colorScheme });
        await page.evaluate(() => scrollTo(0, 0));
        await page.screenshot({ path: `${prefix}-${size}-${colorScheme}.png`, fullPage: true });
      }
    }
  },
};

for await (const line of createInterface({ input: process.stdin })) {
  /** @type {string[]} */
  const [name, ...args] = JSON.parse(line);
  const answer = await commands[name](...args).then(
    (value) => ({ value }),
    async (error) => ({ error: `${error}\nThe page says:\n${await page.innerText('body').catch(String)}` }),
  );
  console.log(JSON.stringify(answer));
}
await browser.close();
