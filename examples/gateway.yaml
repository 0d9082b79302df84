# The demo's config. One gateway plays every organisation: the service ports are the manufacturer's, and the
# client ports are its partners'. `soapgate demo` sets the variables and makes the keys.
listen:
  public: "${DEMO_PUBLIC:-127.0.0.1:8080}"
  internal: "${DEMO_INTERNAL:-127.0.0.1:8081}"
  admin: "${DEMO_ADMIN:-127.0.0.1:8082}"
data: "${DEMO_DATA:-data}"

keys:
  manufacturer:
    cert: "${DEMO_CERTS:-../certs}/manufacturer.crt"
    key: "${DEMO_CERTS:-../certs}/manufacturer.key"
  dealer:
    cert: "${DEMO_CERTS:-../certs}/dealer.crt"
    key: "${DEMO_CERTS:-../certs}/dealer.key"
  supplier:
    cert: "${DEMO_CERTS:-../certs}/supplier.crt"
    key: "${DEMO_CERTS:-../certs}/supplier.key"
  customer:
    cert: "${DEMO_CERTS:-../certs}/customer.crt"
    key: "${DEMO_CERTS:-../certs}/customer.key"

users:
  joe: { password: demo-only, roles: [buyer] }

roles:
  supplier: ["CN=ordering-system, O=supplier.com"]

# spv.wsdl attaches its policy by this URI, which is never fetched.
policyAliases:
  http://www.purchase.com/policies/DSig: DSig

defaults:
  trust: ["${DEMO_CERTS:-../certs}/ca.crt"]

ports:
  # Car parts: the manufacturer.
  part-orders:
    path: /partOrder-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/partOrder-svc"
    wsdl: car-parts/part-order.wsdl
    policies: [DSig]
    key: manufacturer
  inventory:
    path: /inventory-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/inventory-svc"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt]
    key: manufacturer
    allow: ["role:supplier"]
  inventory-conversation:
    path: /inventory-conversation
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/inventory-svc"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt, SecureConversation]
    key: manufacturer
    allow: ["role:supplier"]

  # Car parts: a dealer and a supplier.
  dealer-orders:
    path: /dealer/partOrder-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/partOrder-svc"
    wsdl: car-parts/part-order.wsdl
    policies: [DSig, Addressing]
    key: dealer
    peer: &manufacturer "${DEMO_CERTS:-../certs}/manufacturer.crt"
  dealer-inventory:
    path: /dealer/inventory-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/inventory-svc"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt, Addressing]
    key: dealer
    peer: *manufacturer
  supplier-inventory:
    path: /supplier/inventory-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/inventory-svc"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt, Addressing]
    key: supplier
    peer: *manufacturer
  supplier-conversation:
    path: /supplier/inventory-conversation
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/inventory-conversation"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt, SecureConversation]
    persistence: memory
    key: supplier
    peer: *manufacturer

  # Service packs. The WSDL attaches DSig; a caller may also name one of its users.
  service-packs:
    path: /spv
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/spv"
    wsdl: service-packs/spv.wsdl
    policies: [service-packs/policies/OptionalUser.xml]
    key: manufacturer
  customer-service-packs:
    path: /customer/spv
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/spv"
    wsdl: service-packs/spv.wsdl
    policies: [UsernameToken]
    key: customer
    peer: *manufacturer
    username: joe
    password: demo-only
