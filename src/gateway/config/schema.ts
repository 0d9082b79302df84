// The shape of gateway.yaml. docs/config.md describes each key, and a test keeps the two in step.

import { z } from 'zod'
import { PROVIDER_NAMES, providerNamed } from '../../policies/own.ts'
import type { SignatureHash } from '../../policies/security/algorithms.ts'
import { suiteNamed } from '../../policies/security/suites.ts'
import { PASSWORD_HASH, PREHASHES } from '../../policies/security/users.ts'
import { FEDERATION_SETTINGS, TOKEN_SERVICE } from './federation.ts'
import { PROXY } from './proxy.ts'
import {
  address,
  count,
  duration,
  fields,
  flag,
  httpUrl,
  largeSize,
  list,
  longDuration,
  named,
  parsed,
  positiveDuration,
  size,
  text,
} from './values.ts'
import { MAX_WORKERS, readWorkers } from './workers.ts'

const HASHES: readonly SignatureHash[] = ['sha1', 'sha256', 'sha384', 'sha512']

/** `rsa-sha256`, or the algorithm's URI. */
const hashOf = (family: string) =>
  z
    .string()
    .transform((value) =>
      value
        .trim()
        .replace(/^http:\/\/www\.w3\.org\/.*#/, '')
        .toLowerCase(),
    )
    .pipe(z.enum(HASHES.map((hash) => `${family}-${hash}`)))
    .transform((value) => value.slice(family.length + 1) as SignatureHash)

const suite = text.refine(
  (name) => suiteNamed(name),
  'is not an algorithm suite | use one such as Basic256Sha256, Basic128 or Basic256GCM; docs/policies.md lists them',
)

const bootstrap = fields({
  algorithmSuite: suite.optional(),
  encryptSignature: flag.optional(),
  signatureConfirmation: flag.optional(),
  timestamp: flag.optional(),
})

const allow = list(text).optional()
const policies = list(text).optional()

const PORT_SETTINGS = {
  ...FEDERATION_SETTINGS,
  policies,
  allow,
  mode: z.enum(['enforce', 'monitor']).optional(),
  validate: z.enum(['none', 'requests', 'replies', 'both']).optional(),
  key: list(text).optional(),
  encryptionKey: list(text).optional(),
  trust: list(text).optional(),
  crls: list(text).optional(),
  peer: list(text).optional(),
  peerEncryption: text.optional(),
  username: text.optional(),
  password: text.optional(),
  passwordType: z.enum(['text', 'digest']).optional(),
  passwordPrehash: z.enum(PREHASHES).optional(),
  tls: fields({ key: text.optional(), trust: list(text).optional() }).optional(),
  proxy: PROXY.optional(),
  assumeTls: flag.optional(),
  clockSkew: duration.optional(),
  messageLifetime: positiveDuration.optional(),
  timeout: positiveDuration.optional(),
  algorithmSuite: suite.optional(),
  signatureAlgorithm: hashOf('rsa').optional(),
  hmacAlgorithm: hashOf('hmac').optional(),
  allowLegacy: flag.optional(),
  passOver: list(text).optional(),
  inclusivePrefixes: list(
    text.regex(/^(#default|[^\s:#]+)$/, 'is not a prefix | give prefixes, or #default'),
  ).optional(),
  persistence: z
    .preprocess((value) => value || undefined, z.enum(PROVIDER_NAMES).transform(providerNamed).optional())
    .optional(),
  conversation: fields({
    version: z.enum(['1.3', '2005/02']).optional(),
    lifetime: positiveDuration.optional(),
    clientEntropy: flag.optional(),
    serverEntropy: flag.optional(),
    derivedKeys: flag.optional(),
    reauthenticate: flag.optional(),
    bootstrap: z.preprocess((value) => (value === 'inherit' ? {} : value), bootstrap).optional(),
    maxContexts: count().optional(),
    maxContextsPerCaller: count().optional(),
  }).optional(),
  coordination: fields({
    policies,
    version: z.enum(['1.1', '2004/10', '2003/09']).optional(),
    timeout: positiveDuration.optional(),
    retryAfter: positiveDuration.optional(),
    activation: flag.optional(),
    maxTransactions: count().optional(),
  }).optional(),
  callbacks: list(httpUrl).optional(),
  reliability: fields({
    version: z.enum(['1.1', '2005/02']).optional(),
    lifetime: positiveDuration.optional(),
    retryAfter: positiveDuration.optional(),
    retryAtMost: positiveDuration.optional(),
    inactivityTimeout: positiveDuration.optional(),
    window: count(128).optional(),
    acksTo: z.enum(['anonymous', 'addressed']).optional(),
    maxSequences: count().optional(),
    maxSequencesPerCaller: count().optional(),
    maxHeldBytes: largeSize.optional(),
  }).optional(),
  limits: fields({
    size: size.optional(),
    depth: count(1000).optional(),
    attributes: count(10_000).optional(),
    elements: count().optional(),
    parts: count(100_000).optional(),
    references: count(10_000).optional(),
    tokens: count(1000).optional(),
    signatures: count(100).optional(),
    names: count(100_000).optional(),
    namespaces: count(10_000).optional(),
    derivations: count(10_000).optional(),
    calls: count().optional(),
  }).optional(),
}

const OPERATION_SETTINGS = {
  policies,
  input: policies,
  output: policies,
  fault: policies,
  allow,
  action: text.optional(),
  oneWay: flag.optional(),
  transaction: z.enum(['begin']).optional(),
}

const PORT_ONLY = {
  path: z
    .string()
    .regex(/^\/[\w./~@-]*$/, 'is not a path | begin it with /, and use letters, digits and - . _ ~ @ /')
    .optional(),
  backend: httpUrl.optional(),
  partner: httpUrl.optional(),
  partners: list(httpUrl).optional(),
  web: httpUrl.optional(),
  transactions: httpUrl.optional(),
  transaction: z.enum(['begin']).optional(),
  tokenService: TOKEN_SERVICE.optional(),
  wsdl: text.optional(),
  wsdlPort: text.optional(),
  operations: named(fields(OPERATION_SETTINGS)).optional(),
}

const LISTENER = { address, key: text.optional() }
const addressAlone = (value: unknown) => (typeof value === 'string' ? { address: value } : value)
const listener = z.preprocess(addressAlone, fields(LISTENER))
const adminListener = z.preprocess(
  addressAlone,
  fields({ ...LISTENER, token: z.string().min(16, 'is too short | give at least 16 characters').optional() }),
)

const key = fields({
  cert: text.optional(),
  key: text.optional(),
  pkcs12: text.optional(),
  password: z.string().optional(),
}).refine(
  ({ cert, key, pkcs12 }) => (pkcs12 ? !cert && !key : cert && key),
  'names no key pair | give cert and key, or pkcs12',
)

export const USERS = named(
  fields({
    password: text.optional(),
    passwordHash: z
      .string()
      .regex(PASSWORD_HASH, 'is not a password hash | make one with soapgate hash-password')
      .optional(),
    roles: list(text).default([]),
  }).refine(
    ({ password, passwordHash }) => !password !== !passwordHash,
    'needs one password | give password or passwordHash',
  ),
)

export const TOP_LEVEL = {
  listen: fields({
    public: listener.optional(),
    internal: listener.optional(),
    admin: adminListener.optional(),
  }).optional(),
  publicUrl: httpUrl
    .refine(
      ({ href }) => !/[?#]/.test(href),
      "has a query or a fragment | end it where the ports' paths begin",
    )
    .optional(),
  data: text.default('data'),
  secrets: text.optional(),
  audit: fields({
    fileSize: size.optional(),
    retention: longDuration
      .refine((value) => value > 0, 'must be more than 0 | give a duration such as 400d')
      .optional(),
    checkpointEvery: positiveDuration.optional(),
  }).optional(),
  workers: parsed(
    readWorkers,
    `auto or a whole number from 1 to ${MAX_WORKERS}`,
    'write the number in digits, or auto for one worker on each core',
  ).optional(),
  capacity: fields({
    memory: largeSize.refine((value) => value >= 2 ** 20, 'is too small | give at least 1MiB').optional(),
    callsPerAddress: count().optional(),
    headerTime: positiveDuration.optional(),
    bodyPause: positiveDuration.optional(),
    bodyTime: positiveDuration.optional(),
  }).optional(),
  postgres: z
    .string()
    .regex(
      /^(postgres(ql)?:\/\/.*)?$/,
      'is not a PostgreSQL URL | write postgres://user:password@host/database',
    )
    .optional(),
  policies: list(text).default([]),
  policyAliases: named(text).optional(),
  keys: named(key).optional(),
  /** A file's name, or the map itself; `load.ts` reads either with `USERS`. */
  users: z.unknown().optional(),
  roles: named(list(text)).optional(),
  defaults: fields(PORT_SETTINGS).optional(),
  ports: named(fields({ ...PORT_ONLY, ...PORT_SETTINGS })),
}

export const CONFIG = fields(TOP_LEVEL)

export type ConfigFile = z.output<typeof CONFIG>
export type PortSettings = NonNullable<ConfigFile['defaults']>
export type PortEntry = ConfigFile['ports'][string]
