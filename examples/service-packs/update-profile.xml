<?xml version="1.0" encoding="UTF-8"?>
<!-- Adds a machine and its pack to the profile of AX2345, in a transaction. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <newClientSPVs xmlns="http://www.purchase.com/profile">
      <account>AX2345</account>
      <reference>order-1</reference>
      <machine>
        <model>LAPTOP-14</model>
        <servicePac>ONSITE-3Y</servicePac>
      </machine>
    </newClientSPVs>
  </soap:Body>
</soap:Envelope>
