<?xml version="1.0" encoding="UTF-8"?>
<!-- Buys two new machines with their packs, and charges AX2345 800.00. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <PurchaseRequest xmlns="http://www.purchase.com/spv">
      <account>AX2345</account>
      <country>US</country>
      <order>
        <model>LAPTOP-14</model>
        <servicePac><code>ONSITE-3Y</code></servicePac>
        <servicePac><code>DAMAGE-3Y</code></servicePac>
      </order>
      <order>
        <model>PRINTER-20</model>
        <servicePac><code>EXCHANGE-2Y</code></servicePac>
      </order>
    </PurchaseRequest>
  </soap:Body>
</soap:Envelope>
