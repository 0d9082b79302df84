<?xml version="1.0" encoding="UTF-8"?>
<!-- Orders 50 gearbox flanges from the supplier's warehouse: 40 from its first plant, and 10 from the second. -->
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <warehouseOrder xmlns="http://www.supplier.com/warehouse">
      <Date>2005-10-01</Date>
      <Originator>http://www.supplier.com/sales-id=67</Originator>
      <CustomerId>751-CarM</CustomerId>
      <ItemNo>72519-GFa</ItemNo>
      <Qty>50</Qty>
      <Split><Plant1>40</Plant1><Plant2>10</Plant2></Split>
    </warehouseOrder>
  </soap:Body>
</soap:Envelope>
