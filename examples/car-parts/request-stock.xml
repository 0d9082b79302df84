<?xml version="1.0" encoding="UTF-8"?>
<!-- Asks a plant for its stock. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <requestStock xmlns="http://www.supplier.com/warehouse"/>
  </soap:Body>
</soap:Envelope>
