# The demo's config. One gateway plays every organisation: the manufacturer, its dealers, its supplier and a
# customer. `soapgate demo` sets the variables and makes the keys.
listen:
  public: "${DEMO_PUBLIC:-127.0.0.1:8080}"
  internal: "${DEMO_INTERNAL:-127.0.0.1:8081}"
  admin: "${DEMO_ADMIN:-127.0.0.1:8082}"
data: "${DEMO_DATA:-data}"

keys:
  manufacturer:
    cert: "${DEMO_CERTS:-../certs}/manufacturer.crt"
    key: "${DEMO_CERTS:-../certs}/manufacturer.key"
  ordering-site:
    cert: "${DEMO_CERTS:-../certs}/ordering-site.crt"
    key: "${DEMO_CERTS:-../certs}/ordering-site.key"
  dealer:
    cert: "${DEMO_CERTS:-../certs}/dealer.crt"
    key: "${DEMO_CERTS:-../certs}/dealer.key"
  rival:
    cert: "${DEMO_CERTS:-../certs}/rival.crt"
    key: "${DEMO_CERTS:-../certs}/rival.key"
  supplier:
    cert: "${DEMO_CERTS:-../certs}/supplier.crt"
    key: "${DEMO_CERTS:-../certs}/supplier.key"
  warehouse:
    cert: "${DEMO_CERTS:-../certs}/warehouse.crt"
    key: "${DEMO_CERTS:-../certs}/warehouse.key"
  plant-1:
    cert: "${DEMO_CERTS:-../certs}/plant-1.crt"
    key: "${DEMO_CERTS:-../certs}/plant-1.key"
  plant-2:
    cert: "${DEMO_CERTS:-../certs}/plant-2.crt"
    key: "${DEMO_CERTS:-../certs}/plant-2.key"
  accounting:
    cert: "${DEMO_CERTS:-../certs}/accounting.crt"
    key: "${DEMO_CERTS:-../certs}/accounting.key"
  profile:
    cert: "${DEMO_CERTS:-../certs}/profile.crt"
    key: "${DEMO_CERTS:-../certs}/profile.key"
  customer:
    cert: "${DEMO_CERTS:-../certs}/customer.crt"
    key: "${DEMO_CERTS:-../certs}/customer.key"

users:
  joe: { password: demo-only, roles: [buyer] }
  alice: { password: demo-only, roles: [dealer-staff, purchasing] }
  bob: { password: demo-only, roles: [dealer-staff, workshop] }
  rupert: { password: demo-only, roles: [rival-staff, parts-desk] }
  sam: { password: demo-only, roles: [supplier-staff, sales] }

roles:
  supplier: ["CN=ordering-system, O=supplier.com"]
  warehouse: ["CN=warehouse, O=supplier.com"]
  sales-system: ["CN=gateway, O=manufacturer.example"]

# spv.wsdl attaches its policy by this URI, which is never fetched.
policyAliases:
  http://www.purchase.com/policies/DSig: DSig

defaults:
  trust: ["${DEMO_CERTS:-../certs}/ca.crt"]

ports:
  # Car parts: the manufacturer. A partner's system calls as itself, or vouches for a person.
  part-orders:
    path: /partOrder-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/partOrder-svc"
    wsdl: car-parts/part-order.wsdl
    policies: [DSig, car-parts/policies/OptionalFederation.xml]
    key: manufacturer
    audience: urn:manufacturer:part-orders
    issuers:
      # Our own site, which serves every dealer and so may say whose employee is calling.
      - name: urn:manufacturer:ordering-site
        senders: ["${DEMO_CERTS:-../certs}/ordering-site.crt"]
        organisationFromToken: true
        roles: { buyer: [buyer] }
  inventory:
    path: /inventory-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/inventory-svc"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt, car-parts/policies/OptionalFederation.xml]
    key: manufacturer
    audience: urn:manufacturer:inventory
    issuers:
      - name: urn:supplier:site
        senders: ["${DEMO_CERTS:-../certs}/supplier.crt"]
        organisation: supplier.com
        roles: { supplier: [sales] }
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

  # Car parts: each partner's identity provider. They share `users`, so `allow` keeps each to its own people.
  dealer-sts:
    path: /dealer-sts
    policies: [DSig, Encrypt, UsernameToken]
    key: dealer
    allow: ["role:dealer-staff"]
    tokenService:
      issuer: urn:dealer:sts
      title: Hillside Motors
      relyingParties:
        - audience: urn:dealer:site
          replyUrls: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/dealer/.wsfed"]
        - &ordering-site
          audience: urn:manufacturer:ordering-site
          replyUrls: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/manufacturer/.wsfed"]
  rival-sts:
    path: /rival-sts
    policies: [DSig, Encrypt, UsernameToken]
    key: rival
    allow: ["role:rival-staff"]
    tokenService:
      issuer: urn:rival-dealer:sts
      title: Riverside Cars
      relyingParties: [*ordering-site]
  supplier-sts:
    path: /supplier-sts
    policies: [DSig, Encrypt, UsernameToken]
    key: supplier
    allow: ["role:supplier-staff"]
    tokenService:
      issuer: urn:supplier:sts
      title: Northgate Supply
      relyingParties:
        - audience: urn:supplier:site
          replyUrls: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/supplier/.wsfed"]

  # Car parts: the three sites.
  dealer-site:
    path: /dealer
    web: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/dealer-site"
    audience: urn:dealer:site
    issuers:
      - name: urn:dealer:sts
        cert: "${DEMO_CERTS:-../certs}/dealer.crt"
        signInUrl: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/dealer-sts/wsfed"
        organisation: dealer.example
        roles: { purchasing: [purchasing], workshop: [workshop] }
  ordering-site:
    path: /manufacturer
    web: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/ordering-site"
    audience: urn:manufacturer:ordering-site
    issuers:
      - name: urn:dealer:sts
        title: Hillside Motors
        cert: "${DEMO_CERTS:-../certs}/dealer.crt"
        signInUrl: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/dealer-sts/wsfed"
        organisation: dealer.example
        roles: { buyer: [purchasing] }
      - name: urn:rival-dealer:sts
        title: Riverside Cars
        cert: "${DEMO_CERTS:-../certs}/rival.crt"
        signInUrl: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/rival-sts/wsfed"
        organisation: rival-dealer.example
        roles: { buyer: [parts-desk] }
    allow: ["role:buyer"]
  supplier-site:
    path: /supplier
    web: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/supplier-site"
    audience: urn:supplier:site
    issuers:
      - name: urn:supplier:sts
        cert: "${DEMO_CERTS:-../certs}/supplier.crt"
        signInUrl: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/supplier-sts/wsfed"
        organisation: supplier.com
        roles: { sales: [sales] }
    allow: ["role:sales"]

  # Car parts: the sites' calls, each for the person who is signed in.
  ordering-site-orders:
    path: /ordering-site/partOrder-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/partOrder-svc"
    wsdl: car-parts/part-order.wsdl
    policies: [DSig, Federation, Addressing]
    key: ordering-site
    peer: *manufacturer
    audience: urn:manufacturer:part-orders
    token: { vouchAs: "urn:manufacturer:ordering-site", usersFrom: [ordering-site] }
  supplier-site-inventory:
    path: /supplier-site/inventory-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/inventory-svc"
    wsdl: car-parts/inventory.wsdl
    policies: [DSig, Encrypt, Federation, Addressing]
    key: supplier
    peer: *manufacturer
    audience: urn:manufacturer:inventory
    token: { vouchAs: "urn:supplier:site", usersFrom: [supplier-site] }

  # Car parts: the supplier's site orders from its central warehouse, exactly once, and gets the answer later.
  warehouse-orders:
    path: /warehouse/orders-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/warehouse/orders-svc"
    wsdl: car-parts/warehouse-order.wsdl
    policies: [DSig, Encrypt, SecureConversation, ReliableMsg]
    key: warehouse
    allow: ["role:supplier"]
    transaction: begin
    transactions: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/warehouse/orders-svc/tx"
    callbacks:
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/.replies"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/plant-1"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/plant-2"
    coordination: &signed { policies: [DSig] }
  supplier-site-orders:
    path: /supplier-site/warehouse/orders-svc
    partner: "${DEMO_WAREHOUSE:-http://127.0.0.1:8080}/warehouse/orders-svc"
    wsdl: car-parts/warehouse-order.wsdl
    policies: [DSig, Encrypt, SecureConversation, ReliableMsg]
    key: supplier
    peer: "${DEMO_CERTS:-../certs}/warehouse.crt"
    callbacks: ["${DEMO_BACKENDS:-http://127.0.0.1:9000}/supplier-answers"]
    reliability: { retryAfter: 200ms }

  # Car parts: the warehouse takes an order from both plants or neither. The WSDL attaches ATMandatory to placeOrder.
  plant-1:
    path: /warehouse-1/orders-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/warehouse-1/orders-svc"
    transactions: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/warehouse-1/orders-svc/tx"
    wsdl: car-parts/plant.wsdl
    policies: [DSig]
    operations:
      placeOrder: { allow: ["role:warehouse"] }
      requestStock: { allow: ["role:supplier"] }
    key: plant-1
    callbacks: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/warehouse-orders"]
    coordination: *signed
  plant-2:
    path: /warehouse-2/orders-svc
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/warehouse-2/orders-svc"
    transactions: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/warehouse-2/orders-svc/tx"
    wsdl: car-parts/plant.wsdl
    policies: [DSig]
    operations:
      placeOrder: { allow: ["role:warehouse"] }
      requestStock: { allow: ["role:supplier"] }
    key: plant-2
    callbacks: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/warehouse-orders"]
    coordination: *signed
  warehouse-plant-1:
    path: /warehouse/warehouse-1/orders-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/warehouse-1/orders-svc"
    wsdl: car-parts/plant.wsdl
    policies: [DSig]
    key: warehouse
    peer: "${DEMO_CERTS:-../certs}/plant-1.crt"
  warehouse-plant-2:
    path: /warehouse/warehouse-2/orders-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/warehouse-2/orders-svc"
    wsdl: car-parts/plant.wsdl
    policies: [DSig]
    key: warehouse
    peer: "${DEMO_CERTS:-../certs}/plant-2.crt"
  supplier-site-plant-1:
    path: /supplier-site/warehouse-1/orders-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/warehouse-1/orders-svc"
    wsdl: car-parts/plant.wsdl
    policies: [DSig]
    key: supplier
    peer: "${DEMO_CERTS:-../certs}/plant-1.crt"
  supplier-site-plant-2:
    path: /supplier-site/warehouse-2/orders-svc
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/warehouse-2/orders-svc"
    wsdl: car-parts/plant.wsdl
    policies: [DSig]
    key: supplier
    peer: "${DEMO_CERTS:-../certs}/plant-2.crt"

  # Service packs. The WSDL attaches DSig, and Encrypt to the purchase; a caller may also name one of its users.
  service-packs:
    path: /spv
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/spv"
    wsdl: service-packs/spv.wsdl
    policies: [service-packs/policies/OptionalUser.xml]
    operations:
      purchaseServicePacs: { transaction: begin, allow: ["role:buyer"] }
    key: manufacturer
    callbacks:
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/accounting"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/profile"
    coordination: *signed
  customer-service-packs:
    path: /customer/spv
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/spv"
    wsdl: service-packs/spv.wsdl
    policies: [UsernameToken]
    key: customer
    peer: *manufacturer
    username: joe
    password: demo-only

  # Service packs: a purchase charges the account and updates the profile, or neither. The WSDLs attach ATMandatory.
  accounting:
    path: /account
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/account"
    transactions: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/account/tx"
    wsdl: service-packs/accounting.wsdl
    policies: [DSig]
    key: accounting
    allow: ["role:sales-system"]
    callbacks: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/service-packs"]
    coordination: *signed
  profile:
    path: /profile
    backend: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/profile"
    transactions: "${DEMO_BACKENDS:-http://127.0.0.1:9000}/profile/tx"
    wsdl: service-packs/profile.wsdl
    policies: [DSig]
    key: profile
    allow: ["role:sales-system"]
    callbacks: ["http://${DEMO_PUBLIC:-127.0.0.1:8080}/.transactions/service-packs"]
    coordination: *signed
  spv-accounting:
    path: /spv/account
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/account"
    wsdl: service-packs/accounting.wsdl
    policies: [DSig]
    key: manufacturer
    peer: "${DEMO_CERTS:-../certs}/accounting.crt"
  spv-profile:
    path: /spv/profile
    partner: "${DEMO_PARTNER:-http://127.0.0.1:8080}/profile"
    wsdl: service-packs/profile.wsdl
    policies: [DSig]
    key: manufacturer
    peer: "${DEMO_CERTS:-../certs}/profile.crt"
