import { readFileSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { exchange, range, writeAll } from '../../audit/samples.js'
import { soapgate } from '../../cli/run.js'
import { cleanUp, ECHO_WSDL, writeConfig } from '../../support/gateway.js'
import { heading, inspect, useChromium } from './chromium.js'

const newPage = useChromium()
afterAll(cleanUp)

const MARKUP = '</td><img src="x" onerror="alert(1)"><script>alert(2)</script>'
const PORT = { backend: 'http://127.0.0.1:9/', wsdl: ECHO_WSDL, key: 'service' }

test("the audit report is one page that needs nothing else, in which a caller's markup stays text", async () => {
  const config = writeConfig({
    ports: {
      purchase: { ...PORT, path: '/a', policies: ['DSig'], algorithmSuite: 'Basic128', mode: 'monitor' },
      stock: {
        ...PORT,
        path: '/b',
        policies: ['DSig', 'Encrypt', 'SecureConversation'],
        allow: ['role:buyer'],
      },
      status: { ...PORT, path: '/c' },
    },
  })
  await writeAll(join(dirname(config), 'data', 'audit'), [
    ...range(20).map((n) => exchange(n)),
    exchange(20, {
      port: 'stock',
      verdict: 'refused',
      code: 'REPLAY',
      reason: 'the message was accepted before',
    }),
    exchange(21, {
      verdict: 'would-refuse',
      code: 'POLICY_UNMET',
      reason: MARKUP,
      subject: MARKUP,
      operation: MARKUP,
    }),
  ])
  const file = join(dirname(config), 'report.html')
  expect(await soapgate(['audit', 'report', config, '--html', file])).toMatchObject({ code: 0, stderr: '' })

  const page = await newPage()
  await page.setContent(readFileSync(file, 'utf8'))
  await heading(page, 'Audit report')
  expect(await page.locator('img, script').count()).toBe(0)
  // The operation, the reason in two tables, and the caller.
  expect(await page.getByRole('cell').filter({ hasText: MARKUP }).count()).toBe(4)
  expect(await page.locator('.figures').innerText()).toMatch(
    /Accepted\s+20\s+Refused\s+1\s+Would be refused\s+1/,
  )
  expect(
    await page
      .getByRole('row', { name: /^EncryptedParts/ })
      .first()
      .innerText(),
  ).toMatch(/\.xml:\d+/)
  await inspect(page, 'audit-report')
})
