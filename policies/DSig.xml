<?xml version="1.0" encoding="UTF-8"?>
<!-- Each side signs with its own X.509 certificate: the Body, the Timestamp, and any addressing or protocol
     headers that the message has. -->
<wsp:Policy Name="urn:soapgate:policy:DSig" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:AsymmetricBinding>
    <wsp:Policy>
      <sp:InitiatorToken>
        <wsp:Policy>
          <sp:X509Token sp:IncludeToken="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702/IncludeToken/AlwaysToRecipient">
            <wsp:Policy/>
          </sp:X509Token>
        </wsp:Policy>
      </sp:InitiatorToken>
      <sp:RecipientToken>
        <wsp:Policy>
          <sp:X509Token sp:IncludeToken="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702/IncludeToken/AlwaysToInitiator">
            <wsp:Policy/>
          </sp:X509Token>
        </wsp:Policy>
      </sp:RecipientToken>
      <!-- The suite alone would allow RSA-SHA1. The attribute is Metro's way to demand RSA-SHA256. -->
      <sp:AlgorithmSuite signatureAlgorithm="SHA256withRSA">
        <wsp:Policy>
          <sp:Basic256Sha256/>
        </wsp:Policy>
      </sp:AlgorithmSuite>
      <sp:Layout>
        <wsp:Policy>
          <sp:Lax/>
        </wsp:Policy>
      </sp:Layout>
      <sp:IncludeTimestamp/>
      <!-- Without this, Metro signs the Body's child and leaves the Body itself unsigned. -->
      <sp:OnlySignEntireHeadersAndBody/>
    </wsp:Policy>
  </sp:AsymmetricBinding>
  <sp:SignedParts>
    <sp:Body/>
    <sp:Header Namespace="http://www.w3.org/2005/08/addressing"/>
    <sp:Header Namespace="http://schemas.xmlsoap.org/ws/2004/08/addressing"/>
    <sp:Header Namespace="http://schemas.xmlsoap.org/ws/2004/03/addressing"/>
    <sp:Header Namespace="http://docs.oasis-open.org/ws-rx/wsrm/200702"/>
    <sp:Header Namespace="http://schemas.xmlsoap.org/ws/2005/02/rm"/>
    <sp:Header Namespace="http://docs.oasis-open.org/ws-tx/wscoor/2006/06"/>
    <sp:Header Namespace="http://schemas.xmlsoap.org/ws/2004/10/wscoor"/>
    <sp:Header Namespace="http://schemas.xmlsoap.org/ws/2003/09/wscoor"/>
  </sp:SignedParts>
</wsp:Policy>
