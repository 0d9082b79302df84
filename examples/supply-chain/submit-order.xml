<?xml version="1.0" encoding="UTF-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Header>
    <Configuration xmlns="http://www.ws-i.org/SampleApplications/SupplyChainManagement/2002-08/Configuration.xsd">
      <UserId>example-user</UserId>
      <ServiceUrl Role="Retailer">http://127.0.0.1:8080/scm/retailer</ServiceUrl>
      <ServiceUrl Role="WarehouseA">http://127.0.0.1:8080/scm/warehouse-a</ServiceUrl>
      <ServiceUrl Role="WarehouseB">http://127.0.0.1:8080/scm/warehouse-b</ServiceUrl>
      <ServiceUrl Role="WarehouseC">http://127.0.0.1:8080/scm/warehouse-c</ServiceUrl>
      <ServiceUrl Role="ManufacturerA">http://127.0.0.1:8080/scm/manufacturer-a</ServiceUrl>
      <ServiceUrl Role="ManufacturerB">http://127.0.0.1:8080/scm/manufacturer-b</ServiceUrl>
      <ServiceUrl Role="ManufacturerC">http://127.0.0.1:8080/scm/manufacturer-c</ServiceUrl>
      <ServiceUrl Role="LoggingFacility">http://127.0.0.1:8080/scm/logging</ServiceUrl>
    </Configuration>
  </soap:Header>
  <soap:Body>
    <r:submitOrder xmlns:r="http://www.ws-i.org/SampleApplications/SupplyChainManagement/2002-08/Retailer.wsdl"
                   xmlns:o="http://www.ws-i.org/SampleApplications/SupplyChainManagement/2002-08/RetailOrder.xsd">
      <PartsOrder>
        <o:Item><o:productNumber>605001</o:productNumber><o:quantity>6</o:quantity><o:price>299.95</o:price></o:Item>
        <o:Item><o:productNumber>605002</o:productNumber><o:quantity>18</o:quantity><o:price>1499.99</o:price></o:Item>
        <o:Item><o:productNumber>605005</o:productNumber><o:quantity>11</o:quantity><o:price>400.00</o:price></o:Item>
      </PartsOrder>
      <CustomerDetails>
        <o:custnbr>A12345-9876543-xyz</o:custnbr>
        <o:name>Robin Fairweather</o:name>
      </CustomerDetails>
    </r:submitOrder>
  </soap:Body>
</soap:Envelope>
