// All that a run of echo calls needs: keys, a backend, callers, and the subjects, which serve the same two ports.
import { fork } from 'node:child_process'
import { once } from 'node:events'
import { fileURLToPath } from 'node:url'
import { request } from 'undici'
import { callersOf } from './caller.js'
import { buildCxf, cxfLauncher } from './cxf.js'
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
        return subject(name, { child, urls }, { config, backend: processTree(backend.pid) })
      },

      /** CXF serves the WSDLs that a gateway publishes, which the first launch takes from `gateway`. */
      async cxf(gateway) {
        if (!launchCxf) {
          const wsdls = {}
          for (const [port, url] of Object.entries(gateway.urls))
            wsdls[port] = await (await request(`${url}?wsdl`)).body.text()
          launchCxf = cxfLauncher(classpath, workspace, wsdls)
        }
        return subject('CXF', await launchCxf())
      },
    }
    return await work(stage)
  } finally {
    for (const child of children.reverse()) await stop(child)
    workspace.remove()
  }
}
