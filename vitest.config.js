import { availableParallelism } from 'node:os'
import { defineConfig } from 'vitest/config'

// Waits are long, so that a slow machine fails no test.
const expect = { poll: { timeout: 15_000 } }

export default defineConfig({
  test: {
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      {
        test: {
          name: 'unit',
          include: ['test/**/*.test.js'],
          exclude: ['test/interop/**', 'test/chaos/**'],
          // Files share a process, and so its compiled code and its RSA keys. Each must undo what it changes.
          isolate: false,
          expect,
          testTimeout: 60_000,
          hookTimeout: 60_000,
        },
      },
      {
        test: {
          name: 'interop',
          include: ['test/interop/**/*.test.js'],
          exclude: ['test/interop/.cache/**'],
          expect,
          testTimeout: 120_000,
          hookTimeout: 600_000,
        },
      },
      {
        test: {
          name: 'chaos',
          include: ['test/chaos/**/*.test.js'],
          testTimeout: 1_800_000,
          hookTimeout: 60_000,
        },
      },
    ],
  },
})
