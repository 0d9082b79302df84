// Two WS-Federation packages from npm, each in a small Express app on loopback. Their old dependencies are
// installed apart from ours. passport-wsfed-saml2 names a git fork of xml-crypto, so it gets a release instead.
import { once } from 'node:events'
import { copyFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { buildIfStale, cacheDir, run } from './build.js'

const sources = ['package.json', 'package-lock.json'].map((name) =>
  fileURLToPath(new URL(`wsfed/${name}`, import.meta.url)),
)
const output = join(cacheDir, 'wsfed')
const load = createRequire(join(output, 'package.json'))

export function installWsfedPeers() {
  const build = () => {
    for (const file of sources) copyFileSync(file, join(output, basename(file)))
    return run('npm', ['ci', '--ignore-scripts', '--no-audit', '--no-fund'], { cwd: output })
  }
  return buildIfStale({ name: 'wsfed', sources, output, build })
}

async function listen(app) {
  const server = app.listen(0, '127.0.0.1')
  await once(server, 'listening')
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    close: () => server.close().closeAllConnections(),
  }
}

/**
 * `wsfed` as an identity provider at `/wsfed`, where `user` (a Passport profile) is always signed in. `options`
 * are those of `wsfed.auth`. The package has no sign-out, so the app only notes such a request in `signOuts`.
 */
export async function startIdentityProvider({ user, ...options }) {
  const wsfed = load('wsfed')
  const signOuts = []
  const app = load('express')()
  app.get('/wsfed/FederationMetadata/2007-06/FederationMetadata.xml', wsfed.metadata(options))
  app.get(
    '/wsfed',
    (request, response, next) => {
      if (request.query.wa !== 'wsignout1.0') return next()
      signOuts.push(request.query)
      response.type('text').send('Signed out at the peer')
    },
    wsfed.auth({
      getUserFromRequest: () => user,
      getPostURL: (_realm, reply, _request, done) => done(null, reply),
      ...options,
    }),
  )
  return { ...(await listen(app)), signOuts }
}

/**
 * `passport-wsfed-saml2` as a relying party. `/login` starts a sign-in, and `/callback` answers with JSON:
 * `{ profile }` or `{ error }`. `options` are the strategy's. The package has no sign-out, so the app only counts
 * the `cleanups` that it is sent.
 */
export async function startRelyingParty(options) {
  const express = load('express')
  const passport = new (load('passport').Passport)()
  const app = express().use(express.urlencoded({ extended: false }))
  const party = { ...(await listen(app)), cleanups: 0 }
  party.replyUrl = `${party.url}/callback`
  const { Strategy } = load('passport-wsfed-saml2')
  passport.use(
    new Strategy({ homeRealm: '', wreply: party.replyUrl, ...options }, (profile, done) =>
      done(null, profile),
    ),
  )

  app.get('/login', passport.authenticate('wsfed-saml2'))
  app.post('/callback', (request, response, next) => {
    const answer = (error, profile, failure) =>
      response.type('text').send(JSON.stringify(profile ? { profile } : { error: String(error ?? failure) }))
    passport.authenticate('wsfed-saml2', answer)(request, response, next)
  })
  app.get('/callback', (request, response) => {
    if (request.query.wa === 'wsignoutcleanup1.0') party.cleanups++
    response.end()
  })
  return party
}
