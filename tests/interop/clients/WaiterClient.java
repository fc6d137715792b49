// Usage: WaiterClient WSDL ADDRESS ID, with wsimport's stubs in the package "stubs".
// Prints each status, then the result.
import java.math.BigInteger;
import java.net.URI;
import javax.xml.ws.BindingProvider;
import javax.xml.ws.Holder;
import stubs.Application;
import stubs.WaiterService;

public class WaiterClient {
  public static void main(String[] args) throws Exception {
    Application port = new WaiterService(URI.create(args[0]).toURL()).getApplication();
    ((BindingProvider) port).getRequestContext().put(BindingProvider.ENDPOINT_ADDRESS_PROPERTY, args[1]);
    Holder<String> status = new Holder<>();
    Holder<String> result = new Holder<>();

    port.startWaiter(args[2], "token", BigInteger.valueOf(15), status, result);
    while (!status.value.equals("COMPLETED")) {
      System.out.println(status.value);
      Thread.sleep(300);
      port.getServiceStatus(args[2], "token", status, result);
    }
    System.out.println(status.value + "\n" + result.value);
  }
}
