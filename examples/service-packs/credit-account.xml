<?xml version="1.0" encoding="UTF-8"?>
<!-- Credits AX2345 with 800.0, in a transaction. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <CreditAccountRequest xmlns="http://www.purchase.com/accounting">
      <account>AX2345</account>
      <amount>800.0</amount>
    </CreditAccountRequest>
  </soap:Body>
</soap:Envelope>
