import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { describe, expect, test } from 'vitest'
import { normalize, PolicyLibrary, policyKey } from '../../src/policies/algebra/index.ts'
import { parseXml } from '../../src/xml/index.ts'
import { folderWith, mistake, outline, policyXml, ref, SAVED_FORMS, WSP15 } from './helpers.js'

const AT = { file: 'gateway.yaml', line: 7 }

function libraryWith(files = {}, aliases = {}) {
  const base = folderWith({
    'bundled/DSig.xml': policyXml('<x:Sign/>', 'Name="urn:policy:dsig" wsu:Id="sign"'),
    'bundled/Encrypt.xml': policyXml('<x:Encrypt/>'),
    'own/partners/Acme.xml': policyXml('<x:Acme/>', 'Name="https://acme.example/policy"'),
    'own/README.txt': 'not XML',
    'own/._DSig.xml': 'not XML',
    'other files/two.xml': `<all>${policyXml('<x:One/>', 'wsu:Id="one"')}${policyXml('<x:Two/>', 'xml:id="two"')}</all>`,
    ...files,
  })
  const library = new PolicyLibrary({ folders: ['own', join(base, 'bundled')], aliases, base })
  return { base, library, load: (entry) => outline(library.load(entry, AT)) }
}

describe('an entry', () => {
  const aliases = {
    'urn:old': 'DSig',
    Short: 'other files/two.xml#one',
    'http://h.example/p': 'other files/two.xml',
  }

  test.each([
    ['DSig', 'Sign'],
    ['DSig.xml', 'Sign'],
    ['partners/Acme', 'Acme'],
    ['partners\\Acme', 'Acme'],
    ['./bundled/Encrypt.xml', 'Encrypt'],
    ['other files/two.xml#two', 'Two'],
    ['urn:policy:dsig', 'Sign'],
    ['urn:policy:dsig#sign', 'Sign'],
    ['https://acme.example/policy', 'Acme'],
    ['urn:old', 'Sign'],
    ['Short', 'One'],
    ['http://h.example/p#two', 'Two'],
  ])('%s loads, and can be referenced', (entry, expected) => {
    const { load } = libraryWith({ 'set.xml': policyXml(ref(` ${entry} `)) }, aliases)
    expect(load(entry)).toEqual([expected])
    expect(load('set.xml')).toEqual([expected])
  })

  test('may be an absolute path or a file URL', () => {
    const { base, load } = libraryWith()
    const file = join(base, 'other files', 'two.xml')
    expect([load(`${file}#one`), load(`${pathToFileURL(file)}#two`)]).toEqual([['One'], ['Two']])
  })

  test('comes from the first folder that has it', () => {
    const { load } = libraryWith({ 'own/DSig.xml': policyXml('<x:Mine/>', 'Name="urn:policy:dsig"') })
    expect([load('DSig'), load('urn:policy:dsig')]).toEqual([['Mine'], ['Mine']])
  })

  test.each([
    ['Dsig', /no policy named "Dsig".*did you mean DSig\?.*partners\/Acme, DSig, Encrypt/s],
    ['Acme', /did you mean partners\/Acme/],
    ['constructor', /no policy named/],
    ['gone/Policy.xml', /Policy.xml does not exist/],
    ['https://partner.example/DSig.xml', /never fetched.*policyAliases.*Name/s],
    ['other files/two.xml', /holds 2 policies.*one, two/s],
    ['other files/two.xml#three', /id "three".*one, two/s],
    ['urn:dangling', /policyAliases` maps "urn:dangling" to "Encrpyt".*did you mean Encrypt/s],
  ])('%s is blamed on the config', (entry, message) => {
    const error = mistake(() => libraryWith({}, { 'urn:dangling': 'Encrpyt' }).load(entry))
    expect(error.message).toMatch(message)
    expect(error.place).toEqual(AT)
  })

  test.each(Object.entries(SAVED_FORMS))('is the same in %s', (_, save) => {
    const xml = policyXml('\n<x:Issuer>\nSociété\nGénérale\n</x:Issuer>\n')
    const { library } = libraryWith({ 'clean.xml': xml, 'saved.xml': save(xml) })
    expect(policyKey(library.load('saved.xml', AT))).toBe(policyKey(library.load('clean.xml', AT)))
  })
})

describe('a policy set', () => {
  test('takes relative files from its own folder, and each assertion keeps its place', () => {
    const { base, library } = libraryWith({
      'own/sets/Both.xml': policyXml(
        `${ref('DSig')}${ref('../../other%20files/two.xml#two')}\n${ref('Near.xml')}`,
      ),
      'own/sets/Near.xml': policyXml('\n\n<x:Near/>'),
    })
    const set = library.load('sets/Both', AT)
    expect(outline(set)).toEqual(['Sign Two Near'])
    expect(set.alternatives[0][2].place).toEqual({ file: join(base, 'own/sets/Near.xml'), line: 3 })
  })

  test('may reach a policy twice, but not itself', () => {
    const { load } = libraryWith({
      'own/Twice.xml': policyXml(ref('DSig') + ref('urn:policy:dsig')),
      'own/A.xml': policyXml(ref('B')),
      'own/B.xml': policyXml(`\n${ref('./A.xml')}`),
    })
    expect(load('Twice')).toEqual(['Sign Sign'])
    expect(mistake(() => load('A')).problem).toMatch(/"B" at .*A.xml:1, then ".\/A.xml" at .*B.xml:2/)
  })

  test.each([
    ['../other%20files/two.xml', '#two', 'Two'],
    ['https://acme.example/', 'policy', 'Acme'],
    ['http://site.example/v1/common/Base.xml', '#base', 'Base'],
    ['http://site.example/v1/set.xml', 'common/Base.xml', 'Base'],
  ])('follows xml:base="%s" for %s', (base, uri, expected) => {
    const { load } = libraryWith({
      'site/set.xml': policyXml(ref(uri), `xml:base="${base}"`),
      'site/common/Base.xml': policyXml('<x:Base/>', 'wsu:Id="base"'),
      'site/Base.xml': policyXml('<x:Namesake/>', 'wsu:Id="base"'),
    })
    expect(load('site/set.xml')).toEqual([expected])
  })

  test('does not take a file in some other folder for what xml:base names', () => {
    const { load } = libraryWith({
      'site/set.xml': policyXml(ref('#base'), 'xml:base="http://site.example/v1/Base.xml"'),
      'site/v2/Base.xml': policyXml('<x:Base/>', 'wsu:Id="base"'),
    })
    expect(mistake(() => load('site/set.xml')).problem).toContain('http://site.example/v1/Base.xml#base')
  })
})

describe('the folders', () => {
  test('report a broken file in a search by Name, and only then', () => {
    const { base, load } = libraryWith({ 'own/Broken.xml': '<a>\n</b>' })
    expect(load('DSig')).toEqual(['Sign'])
    const error = mistake(() => load('urn:policy:dsig'))
    expect(error.place).toEqual({ file: join(base, 'own/Broken.xml'), line: 2 })
    expect(error.problem).toMatch(/while searching.*urn:policy:dsig.*gateway.yaml:7/)
  })

  test('report a Name that two files have', () => {
    const { load } = libraryWith({ 'bundled/Copy.xml': policyXml('<x:Weak/>', 'Name="urn:policy:dsig"') })
    expect(mistake(() => load('urn:policy:dsig')).problem).toMatch(/Copy.xml:1 and .*DSig.xml:1/)
  })

  test('must exist', () => {
    const library = new PolicyLibrary({ folders: ['gone'], base: folderWith({}) })
    expect(mistake(() => library.load('DSig', AT)).problem).toMatch(/policy folder .*gone: it does not exist/)
  })
})

test.each([
  ['<config/>', /no policy here/],
  [
    `<PolicyAttachment xmlns="${WSP15}"><AppliesTo/><Policy/></PolicyAttachment>`,
    /PolicyAttachment is not supported/,
  ],
])('loadFile refuses %s', (xml, problem) => {
  const { base, library } = libraryWith({ 'file.xml': xml })
  expect(mistake(() => library.loadFile(join(base, 'file.xml'))).problem).toMatch(problem)
})

test('documents see each other, and cannot redefine what a library file refers to', () => {
  const { library } = libraryWith({ 'own/Set.xml': policyXml(ref('urn:policy:dsig')) })
  const main = parseXml(policyXml(ref('#theirs') + ref('urn:policy:dsig') + ref('Set')))
  const other = parseXml(policyXml('<x:Theirs/>', 'wsu:Id="theirs" Name="urn:policy:dsig"'))
  const resolver = library.withDocuments([
    { file: 'main.wsdl', root: main },
    { file: 'other.wsdl', root: other },
  ])
  expect(outline(normalize(main, 'main.wsdl', resolver))).toEqual(['Theirs Theirs Sign'])
})
