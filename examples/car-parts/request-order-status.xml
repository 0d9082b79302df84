<?xml version="1.0" encoding="UTF-8"?>
<!-- Reads one order of dealer.example. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <requestOrderStatus xmlns="http://manufacturer.example/car-parts">
      <orderID>PO-5002</orderID>
    </requestOrderStatus>
  </soap:Body>
</soap:Envelope>
