<?xml version="1.0" encoding="UTF-8"?>
<!-- Lists the orders of dealer.example. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <requestOrderList xmlns="http://manufacturer.example/car-parts">
      <custID>D-1001</custID>
    </requestOrderList>
  </soap:Body>
</soap:Envelope>
