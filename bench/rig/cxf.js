// Apache CXF under test. BenchService.java, in the Maven project of the interoperation tests, has its setup.
import { spawn, spawnSync } from 'node:child_process'
import { join } from 'node:path'
import { createInterface } from 'node:readline'
import { pathToFileURL } from 'node:url'
import { toPkcs12 } from '../../dist/pki/index.js'
import { buildMavenPeer } from '../../test/interop/peers/jvm.js'
import { Unmet, wordsOf } from './options.js'

const XMLDSIG_MORE = 'http://www.w3.org/2001/04/xmldsig-more#'
const OWN_OPTIONS = wordsOf('BENCH_JAVA_OPTIONS')
/** The heap starts small, so that it has only what the collector asks for. */
const OPTIONS = OWN_OPTIONS.length > 0 ? OWN_OPTIONS : ['-Xms64m', '-Xmx512m', '-XX:+UseParallelGC']

export const JVM_THREADS = { compiler: /^C[12] Compiler/, collector: /^(GC Thread|G1 |VM Thread)/ }

/** Builds the service if it is stale, and resolves to its class path. */
export async function buildCxf() {
  const missing = ['java', 'javac', 'mvn'].filter((tool) => spawnSync(tool, ['--version']).status !== 0)
  if (missing.length > 0) {
    throw new Unmet(
      `The comparison with CXF needs JDK 17 or later and Maven, and cannot run ${missing.join(' or ')}. ` +
        'Install them, or set BENCH_ONLY=gateway.',
    )
  }
  const [version] = spawnSync('java', ['--version'], { encoding: 'utf8' }).stdout.split('\n')
  const classpath = await buildMavenPeer('cxf')
  console.log(`CXF ${classpath.match(/cxf-core-([\d.]+)\.jar/)[1]}, ${version}, ${OPTIONS.join(' ')}`)
  return classpath
}

/**
 * `wsdls` has the text of each port's. Returns a function that launches a JVM with the named services, and resolves
 * once that listens. `streaming` is the port `message` under WSS4J's StAX engine, and the others use its DOM one.
 */
export function cxfLauncher(classpath, { folder, keys, write }, wsdls) {
  const shared = {
    key: { p12File: write('service.p12', toPkcs12(keys.service, 'changeit', 'service')) },
    // WSS4J would build a path to the CA for every message, and skips that for a certificate that it holds.
    trust: [join(folder, 'client.crt'), join(folder, 'ca.crt')],
    signatureAlgorithm: `${XMLDSIG_MORE}rsa-sha256`,
    symmetricSignatureAlgorithm: `${XMLDSIG_MORE}hmac-sha256`,
    conversationLifetimeMs: '3600000',
  }
  const service = (port, streaming) =>
    JSON.stringify({
      ...shared,
      wsdl: pathToFileURL(write(`${port}.wsdl`, wsdls[port])),
      properties: { 'ws-security.enable.streaming': String(streaming) },
    })
  const services = {
    message: service('message', false),
    conversation: service('conversation', false),
    streaming: service('message', true),
  }
  return async (names = Object.keys(services)) => {
    const settings = names.map((name) => services[name])
    const child = spawn('java', [...OPTIONS, '-cp', classpath, 'soapgate.cxf.BenchService', ...settings], {
      stdio: ['pipe', 'pipe', 'inherit'],
    })
    for await (const line of createInterface(child.stdout)) {
      // The JVM prints some warnings of its own there.
      if (!line.startsWith('["')) continue
      setImmediate(() => child.stdout.resume())
      return { child, urls: Object.fromEntries(JSON.parse(line).map((url, at) => [names[at], url])) }
    }
    throw new Error('CXF did not start')
  }
}
