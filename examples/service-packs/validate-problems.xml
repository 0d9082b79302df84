<?xml version="1.0" encoding="UTF-8"?>
<!-- Each of the four checks fails once. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ServicePacValidationData xmlns="http://www.purchase.com/spv">
      <country>DE</country>
      <!-- model: on-site repair is not offered for a printer. The exchange pack is in order. -->
      <order>
        <model>PRINTER-20</model>
        <servicePac><code>ONSITE-3Y</code></servicePac>
        <servicePac><code>EXCHANGE-2Y</code></servicePac>
      </order>
      <!-- compatibility: damage cover needs ONSITE-3Y beside it. -->
      <order>
        <model>LAPTOP-14</model>
        <servicePac><code>DAMAGE-3Y</code></servicePac>
      </order>
      <!-- country: telephone help is not sold in Germany. -->
      <order>
        <model>LAPTOP-14</model>
        <servicePac><code>PHONE-1Y</code></servicePac>
      </order>
      <!-- timeLimit: this server was bought more than 90 days ago. -->
      <order>
        <model>SERVER-2U</model>
        <purchaseDate>2005-01-10</purchaseDate>
        <servicePac><code>ONSITE-3Y</code></servicePac>
      </order>
    </ServicePacValidationData>
  </soap:Body>
</soap:Envelope>
