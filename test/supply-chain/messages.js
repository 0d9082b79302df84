// Requests as text, written from the published contract and with none of the services' own code.
const BASE = 'http://www.ws-i.org/SampleApplications/SupplyChainManagement'

export const NS = {
  retailer: `${BASE}/2002-08/Retailer.wsdl`,
  order: `${BASE}/2002-08/RetailOrder.xsd`,
  warehouse: `${BASE}/2002-08/Warehouse.wsdl`,
  shipping: `${BASE}/2002-08/Warehouse.xsd`,
  config: `${BASE}/2002-08/Configuration.xsd`,
  options: `${BASE}/2002-08/Configurator.xsd`,
  log: `${BASE}/2002-08/LoggingFacility.xsd`,
  po: `${BASE}/2002-10/ManufacturerPO.xsd`,
  sn: `${BASE}/2002-10/ManufacturerSN.xsd`,
  callback: `${BASE}/2002-10/Manufacturer/CallBack`,
}

const CUSTOMER = 'A12345-9876543-xyz'

export const EXAMPLE = [
  [605001, 6],
  [605002, 18],
  [605005, 11],
]

/** What the example order logs, as `SERVICE EVENT`, sorted. */
export const EXAMPLE_EVENTS = [
  'Retailer.submitOrder UC1-5',
  'Retailer.submitOrder UC1-9',
  ...['A', 'B', 'C'].flatMap((n) => [`Warehouse${n}.ShipGoods UC2-2-1`, `Warehouse${n}.ShipGoods UC2-2-2`]),
  ...['A', 'B'].flatMap((n) => [`Manufacturer${n}.submitPO UC3-3`, `Manufacturer${n}.submitPO UC5-5`]),
  ...['A', 'C'].flatMap((n) => [`Warehouse${n}.submitSN UC3-7-1`, `Warehouse${n}.submitSN UC3-7-2`]),
].sort()

export const tags = (fields, prefix = '') =>
  Object.entries(fields)
    .map(([name, value]) => `<${prefix}${name}>${value}</${prefix}${name}>`)
    .join('')

const root = (name, ns, content) => `<${name} xmlns="${ns}">${content}</${name}>`

/** `urls` is a map, or a list of pairs. */
export function configuration(userId, urls) {
  const pairs = Array.isArray(urls) ? urls : Object.entries(urls)
  const services = pairs.map(([role, url]) => `<ServiceUrl Role="${role}">${url}</ServiceUrl>`)
  return root('Configuration', NS.config, tags({ UserId: userId }) + services.join(''))
}

export const getCatalog = `<r:getCatalog xmlns:r="${NS.retailer}"/>`

export function submitOrder(lines, custnbr = CUSTOMER) {
  const items = lines.map(([productNumber, quantity]) =>
    tags({ Item: tags({ productNumber, quantity, price: '0.011' }, 'o:') }, 'o:'),
  )
  const parts = tags({ PartsOrder: items.join(''), CustomerDetails: tags({ custnbr, name: 'Robin' }, 'o:') })
  return `<r:submitOrder xmlns:r="${NS.retailer}" xmlns:o="${NS.order}">${parts}</r:submitOrder>`
}

export function shipGoods(lines) {
  const items = lines.map(([ProductNumber, Quantity]) =>
    tags({ Item: tags({ ProductNumber, Quantity }, 'i:') }, 'i:'),
  )
  const parts = tags({ ItemList: items.join(''), Customer: CUSTOMER })
  return `<w:ShipGoods xmlns:w="${NS.warehouse}" xmlns:i="${NS.shipping}">${parts}</w:ShipGoods>`
}

const terms = (ID, qty) =>
  tags({
    orderNum: 1,
    customerRef: CUSTOMER,
    items: tags({ Item: tags({ ID, qty, price: '1.5E2' }) }),
    total: 0,
  })

export const purchaseOrder = (id, quantity) => root('PurchaseOrder', NS.po, terms(id, quantity))
export const shipmentNotice = (id, quantity) =>
  root('ShipmentNotice', NS.sn, tags({ shipNum: 1 }) + terms(id, quantity))
export const errorNotice = root('submitPOFault', NS.po, tags({ Reason: 'InvalidQty' }))
export const startHeader = (conversationID, callbackLocation) =>
  root('StartHeader', NS.callback, tags({ conversationID, callbackLocation }))
export const callbackHeader = (conversationID) =>
  root('CallbackHeader', NS.callback, tags({ conversationID }))
export const logEvent = (fields, extra = '') => root('logEventRequestElement', NS.log, tags(fields) + extra)
export const getEvents = (DemoUserID) => root('getEventsRequestElement', NS.log, tags({ DemoUserID }))
export const refresh = (value) => root('refresh', NS.options, value)

/** The text of every element with that local name. */
export function values(element, local) {
  const found = []
  element.walk((one) => one.local === local && found.push(one.text()))
  return found
}

/** The texts of the children of every element with that local name. */
export function rows(element, local) {
  const found = []
  element.walk((one) => one.local === local && found.push(one.elements().map((child) => child.text())))
  return found
}
