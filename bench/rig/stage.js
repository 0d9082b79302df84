// All that a run of echo calls needs: keys, a backend, callers, and the subjects, which serve the same two ports.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { request } from 'undici'
import { callersOf } from './caller.js'
import { buildCxf, cxfLauncher, JVM_THREADS } from './cxf.js'
import { serve } from './gateway.js'
import { demandProc, processTree } from './proc.js'
import { createWorkspace } from './workspace.js'

const here = (path) => fileURLToPath(new URL(path, import.meta.url))

const POLICIES = {
  message: ['DSig', 'Encrypt'],
  conversation: ['DSig', 'Encrypt', 'SecureConversation'],
}

const portsWith = (settings) =>
  Object.entries(POLICIES).map(([name, policies]) => [
    name,
    { wsdl: here('order.wsdl'), policies, ...settings },
  ])

async function stop(child) {
  if (child.exitCode !== null || child.signalCode !== null) return
  child.kill()
  await once(child, 'exit')
}

/** The same JVM, with its streaming engine at the port `message`. */
export const streaming = (cxf) => ({ ...cxf, name: 'CXF, streaming', urls: { message: cxf.urls.streaming } })

/** Resolves to what `work(stage)` does, and leaves no process or file behind. */
export async function onStage(work, { withCxf = false } = {}) {
  demandProc()
  const classpath = withCxf && (await buildCxf())
  const workspace = createWorkspace()
  const backend = fork(here('echo.js'), { execArgv: [] })
  const children = [backend]
  const subject = (name, { child, urls }, more) => {
    children.push(child)
    return { name, child, urls, ...more, stop: () => stop(child) }
  }

  try {
    const [backendUrl] = await once(backend, 'message')
    let launchCxf
    let published
    const stage = {
      keys: workspace.keys,
      // The partner is never called through these ports, which only give the callers their plans.
      callers: callersOf(
        workspace.configure('client', portsWith({ partner: backendUrl, peer: 'service.crt' })),
      ),

      /** Launches with the same `name` have the same data. */
      async gateway({ name = 'gateway', nodeOptions, workers } = {}) {
        const ports = portsWith({ backend: backendUrl, trust: 'ca.crt' })
        const config = workspace.configure('service', ports, {
          name,
          workers: workers > 1 ? workers : undefined,
        })
        const { child, url } = await serve(config, nodeOptions)
        const urls = Object.fromEntries(ports.map(([port]) => [port, `${url}/${port}`]))
        published = urls
        return subject(name, { child, urls }, { config, backend: processTree(backend.pid) })
      },

      /** CXF serves the WSDLs that a gateway publishes, so one must be running at its first launch. */
      async cxf(services) {
        if (!launchCxf) {
          const wsdls = {}
          for (const [port, url] of Object.entries(published))
            wsdls[port] = await (await request(`${url}?wsdl`)).body.text()
          launchCxf = cxfLauncher(classpath, workspace, wsdls)
        }
        return subject('CXF', await launchCxf(services), { threads: JVM_THREADS })
      },
    }
    return await work(stage)
  } finally {
    for (const child of children.reverse()) await stop(child)
    workspace.remove()
  }
}
