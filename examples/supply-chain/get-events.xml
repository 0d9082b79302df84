<?xml version="1.0" encoding="UTF-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <getEventsRequestElement xmlns="http://www.ws-i.org/SampleApplications/SupplyChainManagement/2002-08/LoggingFacility.xsd">
      <DemoUserID>example-user</DemoUserID>
    </getEventsRequestElement>
  </soap:Body>
</soap:Envelope>
