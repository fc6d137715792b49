import com.sun.net.httpserver.HttpExchange;
import com.sun.net.httpserver.HttpServer;
import java.net.InetSocketAddress;
import java.net.URLDecoder;
import java.net.URLEncoder;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import javax.xml.ws.Endpoint;

/** CAxMan's manager and GSS as JAX-WS endpoints, behind the interfaces that wsimport makes of their published WSDL. */
public class Platform {
  static final String BACKEND = "it4i_anselm://";
  static Path store;
  static String files;

  /** A token is secret/user/project. */
  static Object manager(String operation, Object[] arguments) throws Exception {
    String token = (String) arguments[0];
    if ("faulty".equals(token)) throw new auth.IOException_Exception("Keystone says 401", new auth.IOException());
    boolean valid = token != null && token.startsWith("secret/");
    if (operation.equals("validateSessionToken")) return valid;
    return token.split("/")[operation.equals("getUsername") ? 1 : 2];
  }

  static Object gss(String operation, Object[] arguments) throws Exception {
    String uri = (String) arguments[0], token = (String) arguments[1];
    if (token == null || !token.startsWith("secret/ada/")) throw new gss.IOException_Exception("Not for " + token, new gss.IOException());
    Path path = store.resolve(uri.substring(BACKEND.length()));
    if (operation.equals("createFolder")) Files.createDirectory(path);
    if (!operation.equals("listFilesMinimal")) return describe(path, token);
    List<gss.ResourceInformation> children = new ArrayList<>();
    for (Path child : Files.list(path).toList()) children.add(describe(child, null));
    return children;
  }

  /** A minimal description has no requests. */
  static gss.ResourceInformation describe(Path path, String token) {
    gss.ResourceInformation about = new gss.ResourceInformation();
    about.setType(Files.isDirectory(path) ? "FOLDER" : Files.exists(path) ? "FILE" : "NOTEXIST");
    about.setUniqueName(BACKEND + store.relativize(path));
    about.setVisualName(path.getFileName().toString());
    if (token == null) return about;
    about.setReadDescription(request("GET", path, token, Files.isRegularFile(path)));
    about.setCreateDescription(request("POST", path, token, !Files.exists(path)));
    about.setUpdateDescription(request("PUT", path, token, Files.isRegularFile(path)));
    return about;
  }

  static gss.RequestDescription request(String method, Path path, String token, boolean supported) {
    gss.RequestDescription request = new gss.RequestDescription();
    gss.HttpHeaderField header = new gss.HttpHeaderField();
    header.setKey("X-Auth-Token");
    header.setValue(token);
    request.getHeaders().add(header);
    request.setHttpMethod(method);
    request.setSupported(supported);
    request.setUrl(files + "?" + URLEncoder.encode(path.toString(), StandardCharsets.UTF_8));
    return request;
  }

  /** A file that is called moved holds the URL that it redirects to. */
  static void transfer(HttpExchange exchange) throws java.io.IOException {
    Path path = Path.of(URLDecoder.decode(exchange.getRequestURI().getRawQuery(), StandardCharsets.UTF_8));
    String method = exchange.getRequestMethod();
    if (exchange.getRequestHeaders().getFirst("X-Auth-Token") == null) exchange.sendResponseHeaders(401, -1);
    else if (path.endsWith("moved")) {
      exchange.getResponseHeaders().add("Location", Files.readString(path));
      exchange.sendResponseHeaders(302, -1);
    } else if (method.equals("GET")) {
      exchange.sendResponseHeaders(200, 0);
      Files.copy(path, exchange.getResponseBody());
    } else if (exchange.getRequestHeaders().getFirst("Content-Length") == null) exchange.sendResponseHeaders(411, -1);
    else if (Files.exists(path) == method.equals("POST")) exchange.sendResponseHeaders(409, -1);
    else {
      Files.write(path, exchange.getRequestBody().readAllBytes());
      exchange.sendResponseHeaders(201, -1);
    }
    exchange.close();
  }

  public static void main(String[] arguments) throws Exception {
    store = Path.of(arguments[1]);
    HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", Integer.parseInt(arguments[0])), 0);
    files = "http://127.0.0.1:" + arguments[0] + "/files";
    server.createContext("/files", Platform::transfer);
    Endpoint.create(new auth.Served(Platform::manager)).publish(server.createContext("/soap/AuthManager"));
    Endpoint.create(new gss.Served(Platform::gss)).publish(server.createContext("/soap/FileUtilities"));
    // The published files, and not those that JAX-WS would make.
    server.createContext("/", exchange -> {
      String name = exchange.getRequestURI().getPath().substring(1) + (exchange.getRequestURI().getQuery().equals("wsdl") ? ".wsdl" : ".xsd");
      exchange.sendResponseHeaders(200, 0);
      Files.copy(Path.of(name), exchange.getResponseBody());
      exchange.close();
    });
    server.start();
    System.out.println("ready");
  }
}
