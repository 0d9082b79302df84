<?xml version="1.0" encoding="UTF-8"?>
<!-- Two new machines with their packs. Every check passes, and the total is 800.00. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ServicePacValidationData xmlns="http://www.purchase.com/spv">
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
    </ServicePacValidationData>
  </soap:Body>
</soap:Envelope>
