<?xml version="1.0" encoding="UTF-8"?>
<!-- A caller may use a reliable sequence, or call plainly. -->
<wsp:Policy xmlns:wsp="http://www.w3.org/ns/ws-policy">
  <wsp:ExactlyOne>
    <wsp:All/>
    <wsp:PolicyReference URI="urn:soapgate:policy:ReliableMsg"/>
  </wsp:ExactlyOne>
</wsp:Policy>
