package soapgate.wsi;

import java.math.BigDecimal;
import java.math.BigInteger;
import java.util.EnumMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.cxf.jaxws.JaxWsProxyFactoryBean;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.configuration.ConfigurationEndpointRole;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.configuration.ConfigurationEndpointType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.configuration.ConfigurationType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.configuration_wsdl.ConfigurationFaultMessage;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.configurator.ConfigOptionType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.configurator_wsdl.ConfiguratorPortType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.loggingfacility.GetEventsRequestType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.loggingfacility.LogEventRequestType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.loggingfacility_wsdl.LoggingFacilityLogPortType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.retailer_wsdl.BadOrderFault;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.retailer_wsdl.InvalidProductCodeFault;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.retailer_wsdl.RetailerPortType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.retailorder.CustomerDetailsType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.retailorder.PartsOrderItem;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.retailorder.PartsOrderType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.warehouse.Item;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.warehouse.ItemList;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.warehouse.ItemShippingStatus;
import org.ws_i.sampleapplications.supplychainmanagement._2002_08.warehouse_wsdl.WarehouseShipmentsPortType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturer.callback.CallbackHeaderType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturer.callback.StartHeaderType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturer_wsdl.Callback;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturer_wsdl.ManufacturerPortType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturer_wsdl.SubmitPOFault;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturer_wsdl.WarehouseCallbackPortType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturerpo.PurchOrdType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturerpo.SubmitPOFaultType;
import org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturersn.ShipmentNoticeType;

/** Calls every operation through the generated interfaces, and catches the generated faults. */
final class Walk {
  record Setting(
      String userId,
      String configurator,
      String warehouse,
      String manufacturer,
      String callback,
      String callbackLocation,
      List<String> pending) {}

  private static final String CUSTOMER = "A12345-9876543-xyz";

  private final Setting setting;
  private final Map<ConfigurationEndpointRole, String> urls =
      new EnumMap<>(ConfigurationEndpointRole.class);
  private final Map<String, Object> results = new LinkedHashMap<>();

  Walk(Setting setting) {
    this.setting = setting;
  }

  Map<String, Object> run() throws Exception {
    configure();
    retailer();
    warehouse();
    manufacturer();
    callback();
    logging();
    return results;
  }

  private <T> T port(Class<T> type, String address) {
    JaxWsProxyFactoryBean factory = new JaxWsProxyFactoryBean();
    factory.setAddress(address);
    return factory.create(type);
  }

  private void configure() throws Exception {
    List<ConfigOptionType> options =
        port(ConfiguratorPortType.class, setting.configurator())
            .getConfigurationOptions(true)
            .getConfigOption();
    for (ConfigOptionType option : options) {
      urls.putIfAbsent(
          option.getConfigurationEndpoint().getRole(),
          option.getConfigurationEndpoint().getValue());
    }
    results.put(
        "getConfigurationOptions", options.stream().map(ConfigOptionType::getName).toList());
  }

  private ConfigurationType configuration() {
    var configuration = new ConfigurationType();
    configuration.setUserId(setting.userId());
    configuration.setMustUnderstand(true);
    urls.forEach(
        (role, url) -> {
          var endpoint = new ConfigurationEndpointType();
          endpoint.setRole(role);
          endpoint.setValue(url);
          configuration.getServiceUrl().add(endpoint);
        });
    return configuration;
  }

  private static PartsOrderType order(int[]... lines) {
    var order = new PartsOrderType();
    for (int[] line : lines) {
      var item = new PartsOrderItem();
      item.setProductNumber(line[0]);
      item.setQuantity(BigInteger.valueOf(line[1]));
      item.setPrice(BigDecimal.ONE);
      order.getItem().add(item);
    }
    return order;
  }

  private void retailer() throws Exception {
    var port = port(RetailerPortType.class, urls.get(ConfigurationEndpointRole.RETAILER));
    results.put(
        "getCatalog",
        port.getCatalog().getItem().stream()
            .map(one -> one.getProductNumber() + " " + one.getPrice())
            .toList());
    var customer = new CustomerDetailsType();
    customer.setCustnbr(CUSTOMER);
    customer.setName("Robin");
    var example = order(new int[] {605001, 6}, new int[] {605002, 18}, new int[] {605005, 11});
    results.put(
        "submitOrder",
        port.submitOrder(example, customer, configuration()).getItem().stream()
            .map(one -> one.getProductNumber() + " " + one.getQuantity() + " " + one.getPrice())
            .toList());
    try {
      port.submitOrder(order(new int[] {605001, 0}), customer, configuration());
    } catch (BadOrderFault fault) {
      results.put("BadOrder", "BadOrderReason " + fault.getFaultInfo());
    }
    try {
      port.submitOrder(order(new int[] {605010, 1}), customer, configuration());
    } catch (InvalidProductCodeFault fault) {
      var info = fault.getFaultInfo();
      results.put(
          "InvalidProductCode",
          "InvalidProductCode " + info.getReason() + " " + info.getProductNumber());
    }
    var wrong = configuration();
    wrong.getServiceUrl().stream()
        .filter(one -> one.getRole() == ConfigurationEndpointRole.WAREHOUSE_B)
        .forEach(one -> one.setValue("urn:unknown"));
    try {
      port.submitOrder(example, customer, wrong);
    } catch (ConfigurationFaultMessage fault) {
      var info = fault.getFaultInfo();
      results.put(
          "ConfigurationFault",
          "ConfigurationFault "
              + info.getMessage()
              + " "
              + info.getErroneousElement().get(0).value());
    }
  }

  private void warehouse() throws Exception {
    var items = new ItemList();
    for (int[] line : new int[][] {{605001, 1}, {605002, 8}}) {
      var item = new Item();
      item.setProductNumber(BigInteger.valueOf(line[0]));
      item.setQuantity(line[1]);
      items.getItem().add(item);
    }
    var statuses =
        port(WarehouseShipmentsPortType.class, setting.warehouse())
            .shipGoods(items, CUSTOMER, configuration());
    results.put(
        "ShipGoods", statuses.getItemStatus().stream().map(ItemShippingStatus::isStatus).toList());
  }

  private static PurchOrdType purchaseOrder(int product) {
    var factory =
        new org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturerpo
            .ObjectFactory();
    var item = factory.createItem();
    item.setID(BigInteger.valueOf(product));
    item.setQty(21);
    var order = new PurchOrdType();
    order.setOrderNum("1");
    order.setCustomerRef(CUSTOMER);
    order.setItems(factory.createItemList());
    order.getItems().getItem().add(item);
    return order;
  }

  private void manufacturer() throws Exception {
    var port = port(ManufacturerPortType.class, setting.manufacturer());
    var start = new StartHeaderType();
    start.setConversationID(setting.pending().get(0));
    start.setCallbackLocation(setting.callbackLocation());
    results.put("submitPO", port.submitPO(purchaseOrder(605001), configuration(), start));
    try {
      port.submitPO(purchaseOrder(605002), configuration(), start);
    } catch (SubmitPOFault fault) {
      results.put("POFault", "submitPOFault " + fault.getFaultInfo().getReason());
    }
  }

  private static CallbackHeaderType about(String conversation) {
    var header = new CallbackHeaderType();
    header.setConversationID(conversation);
    return header;
  }

  private void callback() throws Exception {
    var port = port(WarehouseCallbackPortType.class, setting.callback());
    var factory =
        new org.ws_i.sampleapplications.supplychainmanagement._2002_10.manufacturersn
            .ObjectFactory();
    var item = factory.createItem();
    item.setID(BigInteger.valueOf(605001));
    item.setQty(21);
    var notice = new ShipmentNoticeType();
    notice.setShipNum("1");
    notice.setOrderNum("1");
    notice.setCustomerRef(CUSTOMER);
    notice.setItems(factory.createItemList());
    notice.getItems().getItem().add(item);
    results.put(
        "submitSN", port.submitSN(notice, configuration(), about(setting.pending().get(1))));
    var error = new SubmitPOFaultType();
    error.setReason("InvalidQty");
    // The published binding puts this operation's Configuration nowhere, so there is none to give.
    results.put("errorPO", port.errorPO(error, null, about(setting.pending().get(2))));
    try {
      port.submitSN(notice, configuration(), about("unheard-of"));
    } catch (Callback fault) {
      var info = fault.getFaultInfo();
      results.put(
          "CallbackFault", "CallbackFault " + info.getReason() + " " + info.getConversationID());
    }
  }

  private void logging() throws Exception {
    var port =
        port(
            LoggingFacilityLogPortType.class, urls.get(ConfigurationEndpointRole.LOGGING_FACILITY));
    var event = new LogEventRequestType();
    event.setDemoUserID(setting.userId() + "-log");
    event.setServiceID("Client");
    event.setEventID("E1");
    event.setEventDescription("Hello");
    port.logEvent(event);
    var request = new GetEventsRequestType();
    request.setDemoUserID(event.getDemoUserID());
    results.put(
        "getEvents",
        port.getEvents(request).getLogEntry().stream()
            .map(one -> one.getEventID() + " " + one.getEventDescription())
            .toList());
  }
}
