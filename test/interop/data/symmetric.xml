<?xml version="1.0" encoding="UTF-8"?>
<!-- Draws out most of what a Security header can hold: derived keys, an endorsing signature, confirmations
     and an encrypted header. -->
<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <sp:SymmetricBinding>
    <wsp:Policy>
      <sp:ProtectionToken>
        <wsp:Policy>
          <sp:X509Token sp:IncludeToken="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702/IncludeToken/Never">
            <wsp:Policy>
              <sp:RequireDerivedKeys/>
              <sp:RequireThumbprintReference/>
            </wsp:Policy>
          </sp:X509Token>
        </wsp:Policy>
      </sp:ProtectionToken>
      <sp:AlgorithmSuite><wsp:Policy><sp:Basic256Sha256/></wsp:Policy></sp:AlgorithmSuite>
      <sp:IncludeTimestamp/>
    </wsp:Policy>
  </sp:SymmetricBinding>
  <sp:EndorsingSupportingTokens>
    <wsp:Policy>
      <sp:X509Token><wsp:Policy/></sp:X509Token>
    </wsp:Policy>
  </sp:EndorsingSupportingTokens>
  <sp:Wss11>
    <wsp:Policy>
      <sp:MustSupportRefThumbprint/>
      <sp:MustSupportRefEncryptedKey/>
      <sp:RequireSignatureConfirmation/>
    </wsp:Policy>
  </sp:Wss11>
  <sp:SignedParts>
    <sp:Body/>
    <sp:Header Namespace="urn:tenants"/>
  </sp:SignedParts>
  <sp:EncryptedParts>
    <sp:Body/>
    <sp:Header Namespace="urn:tenants"/>
  </sp:EncryptedParts>
</wsp:Policy>
