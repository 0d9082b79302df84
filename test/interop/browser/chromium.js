// The Chromium on the PATH. SOAPGATE_SCREENSHOTS names a folder for pictures of the pages, wide and narrow.
import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest'

const LOOPBACK = ['127.0.0.1', 'localhost']
const SCREENS = { phone: { width: 360, height: 640 }, desktop: { width: 1100, height: 700 } }

const ARGUMENTS = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-proxy-server',
  `--host-resolver-rules=MAP * ~NOTFOUND, ${LOOPBACK.map((host) => `EXCLUDE ${host}`).join(', ')}`,
]

function findChromium() {
  const folders = process.env.PATH.split(delimiter)
  const found = ['chromium', 'chromium-browser']
    .flatMap((name) => folders.map((folder) => join(folder, name)))
    .find(existsSync)
  if (!found) throw new Error('there is no chromium on the PATH')
  return found
}

/**
 * Runs Chromium for the current file, and gives a function that opens a page with cookies of its own. The test
 * fails if that page asks for anything beyond loopback, breaks its content security policy, or opens a dialog.
 */
export function useChromium() {
  let browser
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: findChromium(), args: ARGUMENTS })
  })
  afterAll(() => browser?.close())

  return async (options) => {
    const context = await browser.newContext({ viewport: SCREENS.desktop, ...options })
    context.setDefaultTimeout(20_000)
    const trouble = []
    context.on('request', (request) => {
      const { protocol, hostname } = new URL(request.url())
      if (protocol !== 'data:' && !LOOPBACK.includes(hostname)) trouble.push(request.url())
    })
    context.on('console', (message) => {
      if (/Content.Security.Policy/.test(message.text())) trouble.push(message.text())
    })
    context.on('dialog', (dialog) => {
      trouble.push(dialog.message())
      return dialog.dismiss()
    })
    onTestFinished(async () => {
      await context.close()
      expect(trouble).toEqual([])
    })
    return context.newPage()
  }
}

export const heading = (page, name) => page.getByRole('heading', { name, level: 1 }).waitFor()

export const press = (page, name) => page.getByRole('button', { name }).click()

export const follow = (page, name) => page.getByRole('link', { name }).click()

export async function signIn(page, username, password) {
  await page.getByLabel(/name/i).fill(username)
  await page.getByLabel('Password').fill(password)
  await press(page, 'Sign in')
}

/** Checks that the page has one title, that each field has a label, and that no screen needs to scroll sideways. */
export async function inspect(page, name) {
  await page.waitForLoadState()
  expect(await page.locator('main h1').count()).toBe(1)
  const unlabelled = await page
    .locator('input:not([type=hidden])')
    .evaluateAll((inputs) =>
      inputs.filter((input) => !input.labels.length && !input.ariaLabel).map(({ name }) => name),
    )
  expect(unlabelled).toEqual([])
  for (const [screen, size] of Object.entries(SCREENS)) {
    await page.setViewportSize(size)
    const folder = process.env.SOAPGATE_SCREENSHOTS
    if (folder)
      await page.screenshot({ path: join(folder, `${name}-${screen}.png`), fullPage: true, caret: 'initial' })
    expect(
      await page.evaluate(() => document.documentElement.scrollWidth),
      `${name} on a ${screen}`,
    ).toBeLessThanOrEqual(size.width)
  }
}
