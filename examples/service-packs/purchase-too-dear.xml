<?xml version="1.0" encoding="UTF-8"?>
<!-- The account has only 500.00 of the 800.00, so the answer is InsufficientAccountsFault. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <PurchaseRequest xmlns="http://www.purchase.com/spv">
      <account>AX9001</account>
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
