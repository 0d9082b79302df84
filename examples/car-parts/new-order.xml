<?xml version="1.0" encoding="UTF-8"?>
<!-- An order from dealer.example that is in stock. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <newOrder xmlns="http://manufacturer.example/car-parts">
      <orderInfo>
        <custID>D-1001</custID>
        <reference>Workshop job 4471</reference>
        <line>
          <partNo>31002-BPd</partNo>
          <quantity>2</quantity>
        </line>
        <line>
          <partNo>18440-OFl</partNo>
          <quantity>3</quantity>
        </line>
      </orderInfo>
    </newOrder>
  </soap:Body>
</soap:Envelope>
