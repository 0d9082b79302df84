<?xml version="1.0" encoding="UTF-8"?>
<!-- The second line asks for more than is in stock, so the whole order gets the fault notAccepted. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <newOrder xmlns="http://manufacturer.example/car-parts">
      <orderInfo>
        <custID>D-1001</custID>
        <reference>Fleet refit</reference>
        <line>
          <partNo>18440-OFl</partNo>
          <quantity>10</quantity>
        </line>
        <line>
          <partNo>72519-GFa</partNo>
          <quantity>500</quantity>
        </line>
      </orderInfo>
    </newOrder>
  </soap:Body>
</soap:Envelope>
