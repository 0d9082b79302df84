import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import {
  distinct,
  EMPTY_POLICY,
  intersect,
  merge,
  policiesIn,
  policyKey,
  toElement,
} from '../../src/policies/algebra/index.ts'
import { parseXml, toPrettyXml, toXml } from '../../src/xml/index.ts'
import { mistake, outline, policy, policyXml, read, ref, WSP12, WSP15, WSU } from './helpers.js'

const WSP_2002 = 'http://schemas.xmlsoap.org/ws/2002/12/policy'
const optionals = (count) =>
  Array.from({ length: count }, (_, at) => `<x:A${at} wsp:Optional="true"/>`).join('')

describe('normalize', () => {
  test.each([
    ['', ['']],
    ['<wsp:ExactlyOne/><x:A/>', []],
    ['<x:A wsp:Optional=" 1 "/><x:B wsp:Optional="true"/>', ['A B', 'A', 'B', '']],
    ['<x:A wsp:Optional="0" wsp:Ignorable="true"/>', ['A?']],
    ['<x:A><wsp:Policy/></x:A>', ['A()']],
    ['<x:A><wsp:Policy><wsp:ExactlyOne><x:B/><x:C/></wsp:ExactlyOne></wsp:Policy></x:A>', ['A(B)', 'A(C)']],
    ['<x:A wsp:Optional="true"><wsp:Policy><wsp:ExactlyOne/></wsp:Policy></x:A>', ['']],
    ['<x:A><wsp:AppliesTo/><x:P><wsp:Policy><x:B/></wsp:Policy></x:P></x:A>', ['A']],
    [`<x:A><wsp:Policy xml:id="in"><x:B/></wsp:Policy></x:A>${ref('#in')}`, ['A(B) B']],
  ])('%s', (body, expected) => {
    expect(outline(policy(body))).toEqual(expected)
  })

  test.each([WSP12, WSP_2002, 'http://www.w3.org/2006/07/ws-policy'])('mixes 1.5 with %s', (ns) => {
    const body = `<o:ExactlyOne xmlns:o="${ns}"><x:A o:Optional="true"/><x:B><o:Policy><x:C/></o:Policy></x:B></o:ExactlyOne>`
    expect(outline(policy(body))).toEqual(['A', '', 'B(C)'])
  })

  test('reads the 2002 draft', () => {
    const body = `<wsp:OneOrMore><x:A wsp:Usage="wsp:Required"/><x:B/></wsp:OneOrMore>
      <wsp:TextEncoding wsp:Usage="wsp:Optional"/><x:C wsp:Usage="wsp:Observed"/>`
    expect(outline(policy(body, WSP_2002))).toEqual([
      'A TextEncoding C?',
      'A C?',
      'B TextEncoding C?',
      'B C?',
    ])
  })

  test.each([
    ['<x:A wsp:Optional="yes"/>', /Optional on <x:A> is "yes"/],
    ['<x:A wsp:Ignorable=""/>', /Ignorable on <x:A> is ""/],
    ['<x:A wsp:optional="true"/>', /wsp:optional is not an attribute/],
    ['<x:A wsp:Usage="wsp:Rejected"/>', /not supported/],
    ['<wsp:All wsp:Optional="true"/>', /is for assertions/],
    ['<wsp:ExactlyOnce/>', /neither a policy operator/],
    ['<wsp:All>DSig</wsp:All>', /holds the text "DSig"/],
    ['<x:A><wsp:ExactlyOne/></x:A>', /directly inside the assertion/],
    ['<x:A><wsp:Policy/><wsp:Policy/></x:A>', /second nested policy/],
    ['<wsp:PolicyReference uri="#a"/>', /has no URI/],
    [ref('#gone'), /has the id "gone"/],
    [`<wsp:Policy wsu:Id="a">${ref('#a')}</wsp:Policy>`, /includes itself/],
    [`${ref('#a')}<wsp:Policy wsu:Id="a"/><wsp:Policy wsu:Id="a"><x:A/></wsp:Policy>`, /two policies have/],
  ])('names the line of %s', (body, problem) => {
    const error = mistake(() => policy(`\n\n${body}`))
    expect(error.problem).toMatch(problem)
    expect(error.place).toEqual({ file: 'test.xml', line: 3 })
  })

  test('refuses a root in another namespace', () => {
    expect(mistake(() => read(policyXml('', '', `${WSP15}/`))).fix).toContain(WSP15)
  })
})

describe('limits', () => {
  test('allow 1,024 alternatives and no more', () => {
    const full = policy(optionals(10))
    expect(full.alternatives).toHaveLength(1024)
    for (const action of [
      () => policy(optionals(11)),
      () => policy(optionals(200)),
      () => policy(`<wsp:ExactlyOne><wsp:All>${optionals(10)}</wsp:All><x:B/></wsp:ExactlyOne>`),
      () => merge(full, policy(optionals(1))),
      () => intersect(...[1, 2].map(() => policy(`<wsp:ExactlyOne>${'<x:A/>'.repeat(33)}</wsp:ExactlyOne>`))),
    ]) {
      expect(mistake(action).message).toMatch(/^test.xml:1: .*more than 1024 alternatives/)
    }
  })

  const chain = (length, link) =>
    Array.from({ length }, (_, at) => `<wsp:Policy wsu:Id="p${at}">${link(ref(`#p${at + 1}`))}</wsp:Policy>`)
      .concat(`<wsp:Policy wsu:Id="p${length}"><x:A/></wsp:Policy>`)
      .join('')

  test.each([
    ['side by side', (next) => next + next],
    ['nested', (next) => `<x:A><wsp:Policy>${next}${next}</wsp:Policy></x:A>`],
  ])('stop references that double the assertions, %s', (_, link) => {
    expect(mistake(() => policy(chain(40, link))).problem).toMatch(/more than 4096 assertions/)
  })

  test('stop a long chain of references', () => {
    expect(mistake(() => policy(chain(500, (next) => next))).problem).toMatch(/nested more than/)
  })
})

describe('intersect', () => {
  test('keeps the assertions of both sides, whatever their parameters', () => {
    const a = policy('<x:A n="1"/><x:B wsp:Optional="true"/>')
    expect(outline(intersect(a, policy('<x:A n="2"/>')))).toEqual(['A A'])
  })

  test('tells an empty nested policy from none', () => {
    expect(outline(intersect(policy('<x:A/>'), policy('<x:A><wsp:Policy/></x:A>')))).toEqual([])
  })

  test('passes over ignorable assertions only when lax', () => {
    const [a, b] = [policy('<x:A/>'), policy('<x:A/><x:Log wsp:Ignorable="true"/>')]
    expect(outline(intersect(a, b))).toEqual([])
    expect(outline(intersect(a, b, { lax: true }))).toEqual(['A A Log?'])
  })
})

describe('policyKey', () => {
  const key = (body) => policyKey(policy(body))

  test('ignores prefixes, whitespace, comments, order and the version', () => {
    const one = policy(`<x:A p="1" q="2"><x:XPath xmlns:s="urn:s">/s:a/child::s:b[@s:c = 'd']</x:XPath></x:A>
      <wsp:ExactlyOne><x:B/><x:C/></wsp:ExactlyOne>`)
    const other = policy(
      `<wsp:ExactlyOne><x:C/><x:B wsp:Optional="false"> </x:B></wsp:ExactlyOne><!-- note -->
      <A xmlns="urn:x" xmlns:t="urn:s" q="2" p=" 1 "><XPath>\n /t:a/child::t:b[@t:c  =\n'd'] </XPath></A>`,
      WSP12,
    )
    expect(policyKey(other)).toBe(policyKey(one))
  })

  test('differs with anything that has meaning', () => {
    const bodies = [
      '',
      '<wsp:ExactlyOne/>',
      '<x:A/>',
      '<A xmlns="urn:y"/>',
      '<x:A n="1"/>',
      '<x:A x:n="1"/>',
      '<x:A wsp:Ignorable="true"/>',
      '<x:A wsp:Optional="true"/>',
      '<x:A><wsp:Policy/></x:A>',
      '<x:A><x:B/></x:A>',
      '<x:A><wsp:Policy><x:B/></wsp:Policy></x:A>',
      '<x:A xmlns:s="urn:1">/s:a</x:A>',
      '<x:A xmlns:s="urn:2">/s:a</x:A>',
      "<x:A>a='b c'</x:A>",
      "<x:A>a='b  c'</x:A>",
    ]
    expect(new Set(bodies.map(key)).size).toBe(bodies.length)
  })
})

test('distinct drops repeats at every level, and keeps the order', () => {
  const one = policy('<x:A><wsp:Policy><x:N/><x:N/></wsp:Policy></x:A><x:B wsp:Optional="true"/>')
  expect(outline(distinct(merge(one, one)))).toEqual(['A(N) B', 'A(N)'])
  expect(outline(distinct(policy('<x:A n="1"/><x:A n="2"/><x:A n="1"/>')))).toEqual(['A A'])
})

describe('toElement', () => {
  test('writes the normal form, with only the prefixes that are used', () => {
    const source = policyXml(
      `<x:A wsp:Optional="true" wsu:Id="a"><!-- note --><wsp:Policy/><x:XPath> /s:Body </x:XPath></x:A>`,
      'xmlns:s="urn:s" xmlns:unused="urn:unused"',
    )
    expect(toXml(toElement(read(source), { id: 'i', name: 'urn:n' }))).toBe(
      `<wsp:Policy xmlns:wsp="${WSP15}" xmlns:x="urn:x" xmlns:wsu="${WSU}" Name="urn:n" wsu:Id="i"><wsp:ExactlyOne>` +
        '<wsp:All><x:A><wsp:Policy><wsp:ExactlyOne><wsp:All/></wsp:ExactlyOne></wsp:Policy>' +
        '<x:XPath xmlns:s="urn:s">/s:Body</x:XPath></x:A></wsp:All><wsp:All/></wsp:ExactlyOne></wsp:Policy>',
    )
  })

  test('survives one prefix with several meanings', () => {
    const merged = merge(
      policy('<x:A>x:name</x:A>'),
      policy('<x:A xmlns:x="urn:other" x:at="x:name"/>'),
      policy(`<wsp:B xmlns:wsp="urn:not-policy" xmlns:p="${WSP15}" p:Ignorable="true"><p:Policy/></wsp:B>`),
    )
    expect(policyKey(read(toXml(toElement(merged))))).toBe(policyKey(merged))
  })

  test('writes `nested`, not the nested policy of the source', () => {
    const [[assertion]] = policy('<x:A><wsp:Policy><x:Old/></wsp:Policy></x:A>').alternatives
    const changed = { alternatives: [[{ ...assertion, nested: policy('<x:New/>').alternatives[0] }]] }
    expect(outline(read(toXml(toElement(changed))))).toEqual(['A(New)'])
  })
})

test('policiesIn finds the outermost policies', () => {
  const root = parseXml(
    `<a>${policyXml('<wsp:Policy/>', 'Name="1"')}<b>${policyXml('', 'Name="2"', WSP12)}</b></a>`,
  )
  expect(policiesIn(root).map((one) => one.attr('Name'))).toEqual(['1', '2'])
})

describe('for any expression', () => {
  const NAMES = ['A', 'B', 'C', 'D']
  const expression = (depth) => {
    const leaf = fc.record({ name: fc.constantFrom(...NAMES), optional: fc.boolean() })
    if (depth === 0) return leaf
    const operands = fc.array(expression(depth - 1), { maxLength: 2 })
    return fc.oneof(leaf, fc.record({ operator: fc.constantFrom('All', 'ExactlyOne', 'Policy'), operands }))
  }
  const write = ({ name, optional, operator, operands }) =>
    name
      ? `<x:${name} wsp:Optional="${optional}"/>`
      : `<wsp:${operator}>${operands.map(write).join('')}</wsp:${operator}>`
  const holds = ({ name, optional, operator, operands }, met) =>
    name
      ? optional || met.includes(name)
      : operands[operator === 'ExactlyOne' ? 'some' : 'every']((operand) => holds(operand, met))
  const check = (...property) => fc.assert(fc.property(...property), { seed: 1, numRuns: 200 })

  test('some alternative is met exactly when the expression is', () => {
    check(expression(3), fc.subarray(NAMES), (tree, met) => {
      const { alternatives } = distinct(policy(write(tree)))
      expect(alternatives.some((all) => all.every(({ local }) => met.includes(local)))).toBe(holds(tree, met))
    })
  })

  test('what is written reads back the same', () => {
    check(expression(3), fc.constantFrom('1.2', '1.5'), fc.boolean(), (tree, version, compact) => {
      const source = policy(`<x:T wsp:Ignorable="true"><wsp:Policy>${write(tree)}</wsp:Policy></x:T>`)
      expect(outline(read(toPrettyXml(toElement(source, { version, compact }))))).toEqual(outline(source))
    })
  })

  test('merge and intersect are commutative', () => {
    check(expression(2), expression(2), (left, right) => {
      const [a, b] = [policy(write(left)), policy(write(right))]
      expect(policyKey(merge(a, b))).toBe(policyKey(merge(b, EMPTY_POLICY, a)))
      expect(policyKey(intersect(a, b))).toBe(policyKey(intersect(b, a)))
    })
  })
})
