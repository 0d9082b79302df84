// zeep, the Python client, signing with xmlsec. SOAPGATE_PEER_LOG=1 shows the messages on stderr.
import { execFile } from 'node:child_process'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { buildIfStale, cacheDir, run } from './build.js'

const requirements = fileURLToPath(new URL('zeep/requirements.txt', import.meta.url))
const venv = join(cacheDir, 'zeep')
const python = join(venv, 'bin', 'python')

const defaults = {
  args: {},
  style: 'binary',
  signatureAlgorithm: 'sha256',
  timestamp: true,
  clockOffsetSeconds: 0,
  digest: false,
  tokenOptions: {},
  addressing: true,
}

/**
 * Resolves to `{ result }`, `{ fault: { code, subcode, reason, detail } }` or `{ error }`.
 *
 * @param {object} request
 * @param {string} request.wsdl  A URL or a file.
 * @param {string} request.operation
 * @param {string} [request.address]  Where to call, in place of the WSDL's address.
 * @param {object} [request.args]
 * @param {string} [request.keyFile]  With `certFile`, signs the Body and the Timestamp.
 * @param {string} [request.certFile]
 * @param {string} [request.peerCertFile]  The reply must be signed with it.
 * @param {'binary' | 'x509data'} [request.style]  Where the certificate travels.
 * @param {'sha256' | 'sha1'} [request.signatureAlgorithm]  For the digests too.
 * @param {boolean} [request.timestamp]
 * @param {number} [request.clockOffsetSeconds]  How far ahead the Timestamp's clock is.
 * @param {string} [request.username]
 * @param {string} [request.password]
 * @param {boolean} [request.digest]  Sends the password as a digest.
 * @param {object} [request.tokenOptions]  Further arguments of zeep's UsernameToken.
 * @param {boolean} [request.addressing]  zeep sends unsigned WS-Addressing headers whenever the WSDL
 *   has wsam:Action; `false` drops them.
 */
export function zeepCall(request) {
  return runZeep('call.py', { ...defaults, ...request })
}

/** Runs one of the scripts in `zeep/`, which read JSON and write JSON. */
export async function runZeep(name, input) {
  const script = fileURLToPath(new URL(`zeep/${name}`, import.meta.url))
  await buildIfStale({ name: 'zeep', sources: [requirements], output: venv, build: install })
  const call = promisify(execFile)(python, [script], { maxBuffer: 64 * 1024 * 1024 })
  call.child.stdin.end(JSON.stringify(input))
  const { stdout, stderr } = await call
  if (process.env.SOAPGATE_PEER_LOG === '1') process.stderr.write(stderr)
  return JSON.parse(stdout)
}

async function install() {
  await run('python3', ['-m', 'venv', venv])
  await run(python, ['-m', 'pip', 'install', '--only-binary=:all:', '--requirement', requirements])
}
