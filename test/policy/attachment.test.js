import { describe, expect, test } from 'vitest'
import { attachedPolicies } from '../../src/policies/attachment/index.ts'
import { ABSTRACT, binding, definitions, inside, load, SHOP } from '../wsdl/helpers.js'
import { emptyLibrary, mistake, outline, ref } from './helpers.js'

const inline = (name, attributes = '') => `<wsp:Policy ${attributes}><x:${name}/></wsp:Policy>`
const named = (name) => inline(name, `wsu:Id="${name}"`)

function attached(xml, files) {
  const wsdl = load(xml, files)
  return attachedPolicies(wsdl, wsdl.endpoints[0], emptyLibrary())
}

test('each subject has the policies of its own attachment points', () => {
  const xml = [
    ['<definitions', ['Port', 'Type', 'Type2', 'TypeIn', 'TypeFault', 'Unused'].map(named).join('')],
    ['<service', inline('Service')],
    ['<port ', ref('#Port')],
    ['<binding', inline('Binding')],
    ['<operation name="order"', inline('TypeOp')],
    ['<operation name="order"', inline('BindingOp'), 1],
    ['<message name="Order"', inline('MessageIn')],
    ['<input>', inline('BindingIn')],
    ['<output>', inline('BindingOut')],
    ['<message name="Refusal"', inline('MessageFault')],
  ]
    .reduce((text, edit) => inside(text, ...edit), SHOP)
    .replace('<portType', '$& wsp:PolicyURIs=" #Type\n#Type2"')
    .replace('<input message="tns:Order"', '$& wsp:PolicyURIs="#TypeIn"')
    .replace('<fault', '$& wsp:PolicyURIs="#TypeFault"')
    .replace('</output>', `$&<fault name="refused">${inline('BindingFault')}</fault>`)
  const { endpoint, operations } = attached(xml)
  const { operation, input, output, faults } = operations.get('order')
  expect([endpoint, operation, input, output, faults.get('refused')].flatMap(outline)).toEqual([
    'Service Port Binding Type Type2',
    'TypeOp BindingOp',
    'MessageIn TypeIn BindingIn',
    'BindingOut',
    'MessageFault TypeFault BindingFault',
  ])
  const ping = operations.get('ping')
  expect([ping.operation, ping.input, ping.output].flatMap(outline)).toEqual(['', '', ''])
})

test('references reach imported documents and policy files, and an id at home comes first', () => {
  const references = ref('#There') + ref('#Both') + ref('side.xml#Side')
  const main = definitions(`${inline('Home', 'wsu:Id="Both"')}<import location="more.wsdl"/>${binding()}`)
  const { endpoint } = attached(inside(main, '<binding', references), {
    'more.wsdl': definitions(named('There') + named('Both') + ABSTRACT),
    'side.xml': definitions(named('Side')),
  })
  expect(outline(endpoint)).toEqual(['There Home Side'])
})

test.each([
  ['<wsaw:UsingAddressing/>', ['UsingAddressing', '']],
  ['<wsaw:UsingAddressing wsdl:required="true"/>', ['UsingAddressing']],
  ['<wsaw:UsingAddressing/><wsp:Policy><wsaw:UsingAddressing/></wsp:Policy>', ['UsingAddressing']],
])('%s counts as policy', (marker, expected) => {
  for (const holder of ['<binding', '<port ']) {
    expect(outline(attached(inside(SHOP, holder, marker)).endpoint)).toEqual(expected)
  }
})

describe('policy that would be lost is refused', () => {
  test.each([
    ['<definitions', '<wsp:PolicyAttachment/>', /wsp:PolicyAttachment is not supported/],
    ['<definitions', ref('#A'), /cannot be attached to <definitions>/],
    ['<message name="Receipt"', '<part name="p" element="x:P" wsp:PolicyURIs="#A"/>', /attached to <part>/],
    ['<port ', `<x:Metadata>${inline('A')}</x:Metadata>`, /attached to <x:Metadata>/],
    ['<binding', '<wsp:PolicyRef URI="#A"/>', /does not attach/],
    ['<binding', '<x:PolicyReference URI="#A"/>', /does not attach/],
    ['<binding', ref('http://partner.example/policy'), /never fetched/],
    ['<binding', '<wsaw:UsingAddressing wsdl:required="yes"/>', /is "yes"/],
  ])('in %s: %s', (holder, content, problem) => {
    expect(mistake(() => attached(inside(SHOP, holder, content))).problem).toMatch(problem)
  })

  test('a misspelt attribute', () => {
    expect(mistake(() => attached(SHOP.replace('<portType', '$& wsp:PolicyURI="#A"'))).fix).toMatch(
      /PolicyURIs/,
    )
  })
})
