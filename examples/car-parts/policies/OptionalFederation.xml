<?xml version="1.0" encoding="UTF-8"?>
<!-- A policy set with a choice: the caller may add a person's token, and the call is then that person's. -->
<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:ExactlyOne>
    <wsp:All/>
    <wsp:PolicyReference URI="urn:soapgate:policy:Federation"/>
  </wsp:ExactlyOne>
</wsp:Policy>
