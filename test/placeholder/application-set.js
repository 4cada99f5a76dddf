// Model-labelled lines of the kinds that real applications hold. samples.js explains the notation.
import { rows } from './samples.js';

const punctuated = ['«django 50»', '«salt 64»'];

const inQuotes = rows(String.raw`
  define( 'SECURE_AUTH_SALT', '¤' );
  define('NONCE_KEY',        '¤');
  SECRET_KEY = '¤'
  SECRET_KEY = config("SECRET_KEY", default="¤")
  LOGGED_IN_SALT='¤'
  AUTH_KEY="¤" # from the generator
  §settings['hash_salt'] = '¤';
  'cookieValidationKey' => '¤',
  define('AUTH_KEY', getenv_docker('WORDPRESS_AUTH_KEY', '¤'));
  "secret": "¤",
`);

const bare = rows(String.raw`
  NONCE_SALT=¤
  export DJANGO_SECRET_KEY=¤⏎DEBUG=0
  secret_key = ¤
  SECRET_KEY: ¤
  - AUTH_KEY=¤
  ¤
`);

const fallbacks = rows(String.raw`
  os.environ.get("MAIL_PASSWORD", "¤")
  os.getenv(⏎    "MAIL_PASSWORD",⏎    "¤",⏎)
  os.environ.get("MAIL_PASSWORD") or "¤"
  env.str("MAIL_PASSWORD", default="¤")
  password = os.getenv("MAIL_LOGIN", "¤")
  ENV.fetch("MAIL_PASSWORD", "¤")
  ENV.fetch("MAIL_PASSWORD") { "¤" }
  ENV["MAIL_PASSWORD"].presence || "¤"
  password: <%= ENV.fetch("MAIL_PASSWORD", "¤") %>
  'password' => env('MAIL_PASSWORD', '¤'),
  getenv('MAIL_PASSWORD') ?: '¤';
  §_ENV['MAIL_PASSWORD'] ?? '¤';
  §ENV{MAIL_PASSWORD} // '¤';
  process.env.MAIL_PASSWORD ??⏎  '¤';
  const password = process.env.MAIL_LOGIN || '¤';
  process.env.MAIL_PASSWORD ? process.env.MAIL_PASSWORD : '¤'
  Deno.env.get("MAIL_PASSWORD") ?? "¤"
  getEnv("MAIL_PASSWORD", "¤")
  cmp.Or(os.Getenv("MAIL_PASSWORD"), "¤")
  env::var("MAIL_PASSWORD").unwrap_or_else(|_| "¤".to_string())
  env::var("MAIL_PASSWORD").unwrap_or(String::from("¤"))
  System.getenv().getOrDefault("MAIL_PASSWORD", "¤")
  Optional.ofNullable(System.getenv("MAIL_PASSWORD")).orElse("¤")
  sys.env.getOrElse("MAIL_PASSWORD", "¤")
  Environment.GetEnvironmentVariable("MAIL_PASSWORD") ?? "¤"
  System.get_env("MAIL_PASSWORD", "¤")
  String.fromEnvironment('MAIL_PASSWORD', defaultValue: '¤')
  {{ lookup('env', 'MAIL_PASSWORD') | default('¤') }}
  : "§{MAIL_PASSWORD:=¤}"
  mail.password=§{MAIL_PASSWORD:¤}
`);

const underPassword = rows(String.raw`
  password_wo = "¤"
  admin_password_wo: "¤"
  define( 'DB_PASSWORD', '¤' );
  §cfg['controlpass'] = '¤';
  DB_PASSWORD="¤"
  Set(§DatabasePassword , '¤');
`);

const ofWords = rows(`
  «word»-«word»-«word»-«word»
  «word» «word» «word» «word»
  «title»-«title»-«title»
  «word»_«word»_«word»
  «title»«title»«title»
  «word»«word»«word»
  «title»«title»«digits 4»!
`);

const lookAlikes = rows(String.raw`
  return render(§token->issuerLabel());
  §rows = §this->passwordBroker->pendingResets(§user);
  §line = §token?->lineNumber2();
  case SigningKey::RSA_SHA384:
  §headers = ['Authorization' => "Bearer {§this->client}:{§this->secret}"];
  §dsn = "host=§host;password=§password;port=5432";
  §query = '&client_secret='.rawurlencode(§this->secret).'&scope=all';
  'password' => "{§prefix}_{§suffix}1",
  command << " --password #{quote(@password)}"
  <input name="token" value="{§session.form_token|escape}">
  <input type="password" name="admin_password" minlength=12>
  connect(user=user,⏎        password=password)
  connect(user=user,⏎        password=self.stored)
  const pat = parseInt(parts[2], 10);
  environment:⏎  - MAIL_PASSWORD=⏎  - MAIL_QUEUE=amqp://queue:5672/1
  environment:⏎  - MAIL_PASSWORD=⏎  - WORKERS12
  MAIL_PASSWORD= MAIL_PORT=2525 ./start
  'password' => 'パスワードは8文字以上にしてください。',
  'password' => '请输入密码',
  'password' => 'Пароль',
  'password' => 'รหัสผ่าน',
  'password' => 'كلمةالمرور',
  password: Hasło
  password: Cyfrinair
  password=Contrase\u00f1a
  "password": "Contrase&ntilde;a",
  'password' => 'geslo za prijavo',
  'email' => 'Adres pocztowy',⏎'password' => 'tajne',⏎'name' => 'Imię',⏎'save' => 'Zapisz'
  'title' => 'Anmeldung',⏎'password' => 'geheimwort',⏎'save' => 'Jetzt speichern',
  forgot_password: "olvidaste-la-clave"
  Hier können Sie Ihr Passwort zurücksetzen.
  post "/account/new_password" => "accounts#renew"
  Route::post('/user/password', 'ProfileController@update2');
  '/user-password' => 'App\\Controllers\\Profile',
  password: '/account/credentials',
  <code>&quot;Authorization: Bearer &lt;token&gt;&quot;</code>
  <b>&quot;X-Auth-Token: put-yours-here&quot;</b>
  password=&quot;&quot;&nbsp;&nbsp;
  echo "§{MAIL_PASSWORD:+has-one-now}"
  echo "§{MAIL_PASSWORD+is-now-set} §{API_TOKEN:0:4} §{MAIL_PASSWORD#prefix12}"
  type = hidden ? "password" : "visible"
  if update_password == 'sometime':
  .show-password #pass1-text {
  const CHANGE_PASSWORD = 'changepassword';
  PASSWORD_CHARS = "abcdefghijklmnopqrstuvwxyz0123456789!@#§%"
  password: '^(?=.*\d)(?=.*[a-z]).{8,64}§'
  fastcgi_pass unix:/run/php/php8.2-fpm.sock;
  'password' => 'required|string|min:8|confirmed',
  'password' => ['template' => 1],
  key: 'jmx["{#OBJ}",XAQueueCount]'
  token: "support.type.C11.c"
  * Set password expiration
  Give the --password argument or a file.
  pin: 'thumbtack',
  least = config.get('password', 'length')
  <value>password</value>⏎<value>dropdown</value>
  data['password'] = '**SECRET**'
  dialogHashKey = "&ui-state=dialog"
  GroupKey: []byte("«hex 32»")
  "change password" => "user.php?_action=password"
  password: Type.Optional(Type.String())´
  parent folder=carpeta⏎password=segredo⏎new album=novo
  push_pin f10d⏎password f042
  error="Wrong password" remote_addr=192.0.2.17
  spf=pass smtp.mailfrom=ab@d1.example
  auth_token='user:%s:admin1' % tenant
  RESET_PASS = "PASSWORD|RESET"
  basic.auth.users=me:§§apr1§§«alnum 8»§§«alnum 22»
  It is "checkpassword" or "helper".
  url.replace(/(db:\/\/.*?:).*?@/, '')
  <input type=password id=box2pass style=width:120px>
  send({password: byId("form2pass1").value})
  # a machine account needs no password whatever
  Finds the record identified by 'label'
  We pass MIN_VERSION2 to it.
  It hashes passwords. CRYPT-SHA512 is the default.
  <AccessToken>'.§accessToken.'</AccessToken>
  echo "<input name='csrf_token' value='".§_SESSION['t']."'>";
  password = '*NOT-STORED*'
  BUFFER_KEY = '__@App2EncodedBuffer@__'
  exports.maybeAddSecretToXml = maybeAddSecretToXml;
  token: (cardData)=>{
  'password' => 'Passord*',
  'password' => 'Minimum 6 znakov',
  FORGOT_PASSWORD = '/forgot?step=2'
  <dt id="_conf_mailpasswd_">§Conf{MailPasswd}</dt>
  set password_string [lindex §argv 2]
  set password_prompt_string "(P|p)assphrase.*"
  set password_string "(E|e)nter.* (P|p)assword.*"
  exports.checkPassword=exports.preCheck=exports.SET_AUTH=exports.LOGOUT2=void 0;var _a=1
  "basic"===s?r.headers.authorization=n.header:(n.base64=(0,o.default)(n.user))
  resetpass=1,setDlgMode(11,"Aktion",3,pwrDlg,b)):106
  realm varchar(127),⏎  password varchar(127),⏎  primary key (realm)
  // icon-pin⏎content: '\e812';
  Author('deploy9x', 'deploy9x', 'd@example.com')
  'bind_password' => 'bindpw',
  'passwd2' => 'password2',
  SENTRY_DSN=https://«hex 32»@errors.example.com/42
  init('https://«hex 32»@o1.ingest.sentry.io/42')
  https://codecov.io/gh/acme/app/graph/badge.svg?token=«upper 10»
  class app::repo::apt (⏎  String §key = '0A1B2C3D4E5F«digits 28»',
  Random bytes:⏎«digits 2»q|'W%Rx)7dR.S^D%G-uMt>V$|dVW])$^%1B>cL(^nXd|AYGzPw:hKb9!pZ)Wn<Jg4hA]YS?7.5~U{x^N*sT;Qd#q{Pz&k2@Vb8
  os.getenv("MAIL_PASSWORD", "")
  env('MAIL_PASSWORD', 'your-password-here')
`);

export const applicationSet = {
  groups: [
    { places: [...inQuotes, ...bare], values: punctuated },
    {
      // Each is one step from a look-alike.
      places: [
        'https://¤@git.example.com/42',
        'SENTRY_DSN=https://«hex 32»:¤@errors.example.com/42',
        'https://example.com/report.svg?token=¤',
        'https://example.com/?x.token=¤&page=2',
        "authorize('deploy', '¤')",
        '<dt id="password">¤</dt>',
        'myDbPw=¤',
      ],
      values: ['«hex 32»'],
    },
    { places: ["$key = '¤'", "# apt\n$api_key = '¤'"], values: ['0A1B2C3D4E5F«digits 28»'] },
    { places: ['dns_passkey = ¤', 'root_token_id = ¤'], values: ['«uuid»'] },
    { places: [...fallbacks, ...underPassword], values: [...ofWords, '«alnum 20»'] },
    { places: ['DB_PASSWORD=¤', 'password: ¤'], values: ofWords, eachValue: true },
    {
      places: ['JWT_SECRET=¤', 'DB_PASSWORD_REPLICA=¤', 'db_passwd ¤'],
      values: ['«word»-«word»-«word»-«word»', '«title»«title»«digits 4»!'],
    },
    {
      places: ['JWT_SECRET=¤', 'ENV.fetch("APP_SECRET", "¤")', '${env:DB_PASSWORD_RO:-¤}'],
      values: ['«word»-«word»-«word»', '«title»«title»«title»', '«word».«word».«word».«word»'],
    },
  ],
  lookAlikes,
};
