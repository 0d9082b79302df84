# The WS-I supply chain sample application. One gateway plays every organisation, each with its own key.
# `soapgate demo` sets the variables, makes the keys, and serves these ports beside those of ../gateway.yaml.
listen:
  public: "${DEMO_PUBLIC:-127.0.0.1:8080}"
  internal: "${DEMO_INTERNAL:-127.0.0.1:8081}"
  admin: "${DEMO_ADMIN:-127.0.0.1:8082}"
data: "${DEMO_DATA:-../data}"
policies: [policies]

keys:
  retailer:
    cert: "${DEMO_CERTS:-../../certs}/scm-retailer.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-retailer.key"
  warehouse-a:
    cert: "${DEMO_CERTS:-../../certs}/scm-warehouse-a.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-warehouse-a.key"
  warehouse-a2:
    cert: "${DEMO_CERTS:-../../certs}/scm-warehouse-a2.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-warehouse-a2.key"
  warehouse-b:
    cert: "${DEMO_CERTS:-../../certs}/scm-warehouse-b.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-warehouse-b.key"
  warehouse-c:
    cert: "${DEMO_CERTS:-../../certs}/scm-warehouse-c.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-warehouse-c.key"
  manufacturer-a:
    cert: "${DEMO_CERTS:-../../certs}/scm-manufacturer-a.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-manufacturer-a.key"
  manufacturer-b:
    cert: "${DEMO_CERTS:-../../certs}/scm-manufacturer-b.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-manufacturer-b.key"
  manufacturer-c:
    cert: "${DEMO_CERTS:-../../certs}/scm-manufacturer-c.crt"
    key: "${DEMO_CERTS:-../../certs}/scm-manufacturer-c.key"

defaults:
  trust: ["${DEMO_CERTS:-../../certs}/ca.crt"]
  # Most of these services have a published fault for a malformed request, which `requests` would hide.
  validate: replies
  timeout: 1m

ports:
  # Open to any Basic Profile client.
  scm-retailer:
    path: /scm/retailer
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/retailer"
    wsdl: ../../wsdl/supply-chain/retailer.wsdl
    timeout: 3m # an order waits for three warehouses in turn
  scm-configurator:
    path: /scm/configurator
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/configurator"
    wsdl: ../../wsdl/supply-chain/configurator.wsdl
    validate: both
  scm-registry:
    path: /scm/registry
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/registry"
    wsdl: ../../wsdl/supply-chain/registry.wsdl
  scm-logging:
    path: /scm/logging
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/logging"
    wsdl: ../../wsdl/supply-chain/logging.wsdl
    policies: [OptionalReliableMsg]

  # The shop calls the open ports that its user chose. The parties log through a reliable sequence.
  scm-shop-retailer:
    path: /scm/shop/retailer
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/retailer"
    wsdl: ../../wsdl/supply-chain/retailer.wsdl
    validate: both
  scm-shop-logging:
    path: /scm/shop/logging
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/logging"
    wsdl: ../../wsdl/supply-chain/logging.wsdl
    validate: both
  scm-events:
    path: /scm/events
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/logging"
    wsdl: ../../wsdl/supply-chain/logging.wsdl
    policies: [ReliableMsg]
    validate: both
    reliability: { retryAfter: 200ms }

  # Retailer to warehouse: signed. The role WarehouseA has two implementations.
  scm-warehouse-a:
    path: /scm/warehouse-a
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-a"
    wsdl: ../../wsdl/supply-chain/warehouse.wsdl
    policies: [DSig, SignedHeaders]
    key: warehouse-a
    allow: &retailer ["CN=retailer,O=Brightside Electronics"]
  scm-warehouse-a2:
    path: /scm/warehouse-a2
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-a2"
    wsdl: ../../wsdl/supply-chain/warehouse.wsdl
    policies: [DSig, SignedHeaders]
    key: warehouse-a2
    allow: *retailer
  scm-warehouse-b:
    path: /scm/warehouse-b
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-b"
    wsdl: ../../wsdl/supply-chain/warehouse.wsdl
    policies: [DSig, SignedHeaders]
    key: warehouse-b
    allow: *retailer
  scm-warehouse-c:
    path: /scm/warehouse-c
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-c"
    wsdl: ../../wsdl/supply-chain/warehouse.wsdl
    policies: [DSig, SignedHeaders]
    key: warehouse-c
    allow: *retailer
  scm-retailer-out:
    path: /scm/retailer/warehouses
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-a"
    partners:
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-a2"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-b"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-c"
    peer: &warehouse-certs
      - "${DEMO_CERTS:-../../certs}/scm-warehouse-a.crt"
      - "${DEMO_CERTS:-../../certs}/scm-warehouse-a2.crt"
      - "${DEMO_CERTS:-../../certs}/scm-warehouse-b.crt"
      - "${DEMO_CERTS:-../../certs}/scm-warehouse-c.crt"
    wsdl: ../../wsdl/supply-chain/warehouse.wsdl
    policies: [DSig, SignedHeaders]
    key: retailer

  # Warehouse to manufacturer: signed and encrypted, each target to the peer at the same position.
  scm-manufacturer-a:
    path: /scm/manufacturer-a
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/manufacturer-a"
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: manufacturer-a
    allow: &warehouses
      - "CN=warehouse-a,O=Lakeshore Logistics"
      - "CN=warehouse-a2,O=Prairie Depot"
      - "CN=warehouse-b,O=Rhine Storage"
      - "CN=warehouse-c,O=Straits Distribution"
  scm-manufacturer-b:
    path: /scm/manufacturer-b
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/manufacturer-b"
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: manufacturer-b
    allow: *warehouses
  scm-manufacturer-c:
    path: /scm/manufacturer-c
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/manufacturer-c"
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: manufacturer-c
    allow: *warehouses
  scm-warehouse-a-out:
    path: /scm/warehouse-a/manufacturers
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/manufacturer-a"
    partners: &manufacturer-urls
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/manufacturer-b"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/manufacturer-c"
    peer: &manufacturer-certs
      - "${DEMO_CERTS:-../../certs}/scm-manufacturer-a.crt"
      - "${DEMO_CERTS:-../../certs}/scm-manufacturer-b.crt"
      - "${DEMO_CERTS:-../../certs}/scm-manufacturer-c.crt"
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-a
  scm-warehouse-a2-out:
    path: /scm/warehouse-a2/manufacturers
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/manufacturer-a"
    partners: *manufacturer-urls
    peer: *manufacturer-certs
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-a2
  scm-warehouse-b-out:
    path: /scm/warehouse-b/manufacturers
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/manufacturer-a"
    partners: *manufacturer-urls
    peer: *manufacturer-certs
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-b
  scm-warehouse-c-out:
    path: /scm/warehouse-c/manufacturers
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/manufacturer-a"
    partners: *manufacturer-urls
    peer: *manufacturer-certs
    wsdl: ../../wsdl/supply-chain/manufacturer.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-c

  # The callback, likewise.
  scm-warehouse-a-callback:
    path: /scm/warehouse-a/callback
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-a/callback"
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-a
    allow: &manufacturers
      - "CN=manufacturer-a,O=Aurora Works"
      - "CN=manufacturer-b,O=Borealis Works"
      - "CN=manufacturer-c,O=Corona Works"
  scm-warehouse-a2-callback:
    path: /scm/warehouse-a2/callback
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-a2/callback"
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-a2
    allow: *manufacturers
  scm-warehouse-b-callback:
    path: /scm/warehouse-b/callback
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-b/callback"
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-b
    allow: *manufacturers
  scm-warehouse-c-callback:
    path: /scm/warehouse-c/callback
    backend: "${SCM_BACKENDS:-http://127.0.0.1:8083}/warehouse-c/callback"
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: warehouse-c
    allow: *manufacturers
  scm-manufacturer-a-out:
    path: /scm/manufacturer-a/callbacks
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-a/callback"
    partners: &callback-urls
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-a2/callback"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-b/callback"
      - "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-c/callback"
    peer: *warehouse-certs
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: manufacturer-a
  scm-manufacturer-b-out:
    path: /scm/manufacturer-b/callbacks
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-a/callback"
    partners: *callback-urls
    peer: *warehouse-certs
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: manufacturer-b
  scm-manufacturer-c-out:
    path: /scm/manufacturer-c/callbacks
    partner: "http://${DEMO_PUBLIC:-127.0.0.1:8080}/scm/warehouse-a/callback"
    partners: *callback-urls
    peer: *warehouse-certs
    wsdl: ../../wsdl/supply-chain/warehouse-callback.wsdl
    policies: [DSig, Encrypt, SignedHeaders]
    key: manufacturer-c
