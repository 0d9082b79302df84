<?xml version="1.0" encoding="UTF-8"?>
<!-- The caller is one of the config's users. It sends a digest of its password, or the password itself
     inside TLS or an encrypted token. -->
<wsp:Policy Name="urn:soapgate:policy:UsernameToken" xmlns:wsp="http://www.w3.org/ns/ws-policy"
    xmlns:sp="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702">
  <wsp:ExactlyOne>
    <sp:SupportingTokens>
      <wsp:Policy>
        <sp:UsernameToken sp:IncludeToken="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702/IncludeToken/AlwaysToRecipient">
          <wsp:Policy>
            <sp:HashPassword/>
          </wsp:Policy>
        </sp:UsernameToken>
      </wsp:Policy>
    </sp:SupportingTokens>
    <sp:EncryptedSupportingTokens>
      <wsp:Policy>
        <sp:UsernameToken sp:IncludeToken="http://docs.oasis-open.org/ws-sx/ws-securitypolicy/200702/IncludeToken/AlwaysToRecipient">
          <wsp:Policy/>
        </sp:UsernameToken>
      </wsp:Policy>
    </sp:EncryptedSupportingTokens>
  </wsp:ExactlyOne>
</wsp:Policy>
