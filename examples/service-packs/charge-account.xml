<?xml version="1.0" encoding="UTF-8"?>
<!-- Charges AX2345 800.0, in a transaction. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ChargeAccountRequest xmlns="http://www.purchase.com/accounting">
      <account>AX2345</account>
      <amount>800.0</amount>
    </ChargeAccountRequest>
  </soap:Body>
</soap:Envelope>
