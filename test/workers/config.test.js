import { readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { afterEach, expect, test } from 'vitest'
import { loadConfig } from '../../src/gateway/config/load.ts'
import { workerCount, workersIn } from '../../src/gateway/config/workers.ts'
import * as api from '../../src/index.ts'
import { packagePath } from '../../src/paths.ts'
import { PLAIN } from '../console/support.js'
import { cleanUp, writeConfig } from '../support/gateway.js'

afterEach(cleanUp)

const write = (workers, port, more, files) =>
  writeConfig({ workers, ports: { plain: { ...PLAIN, ...port } }, ...more }, files)

test.each([
  [undefined, 1],
  [3, 3],
  ['auto', availableParallelism()],
  // biome-ignore lint/suspicious/noTemplateCurlyInString: a variable of the config
  ['${SOAPGATE_TEST_UNSET:-4}', 4],
])('workers: %s means %i, to the primary and to a worker', (value, count) => {
  const file = write(value)
  expect([workersIn(file), workerCount(loadConfig(file).workers)]).toEqual([count, count])
})

test.each([0, -1, 1.5, 257, 'many', '', [2]])('workers: %j is refused', (value) => {
  const file = write(value)
  expect(workersIn(file)).toBe(1)
  expect(() => loadConfig(file)).toThrow(/gateway.yaml:\d+: workers is .*Fix: /s)
})

test('state in memory is refused with several workers, at the line that asks for it', () => {
  const policy = readFileSync(packagePath('policies', 'Persistence.xml'), 'utf8').replace('""', '"memory"')
  const memory = { persistence: 'memory' }
  for (const file of [
    write(2, memory),
    write('auto', {}, { defaults: memory }),
    write(2, { policies: 'own.xml' }, {}, { 'own.xml': policy }),
  ]) {
    expect(() => loadConfig(file)).toThrow(
      /port "plain" keeps its state in memory.*Fix: use "persistence: sqlite"/s,
    )
    try {
      loadConfig(file)
    } catch ({ place }) {
      expect(readFileSync(place.file, 'utf8').split('\n')[place.line - 1]).toContain('memory')
    }
  }
  expect(loadConfig(write(1, memory)).workers).toBe(1)
})

test('an embedded gateway refuses several workers', async () => {
  await expect(api.startGateway(api.loadConfig(write(2)))).rejects.toThrow(
    /gateway.yaml:\d+: only "soapgate serve" runs several workers/,
  )
})
