<?xml version="1.0" encoding="UTF-8"?>
<!-- Lists the parts that supplier.com supplies. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <requestInventoryList xmlns="http://manufacturer.example/car-parts">
      <supplierID>S-2001</supplierID>
    </requestInventoryList>
  </soap:Body>
</soap:Envelope>
