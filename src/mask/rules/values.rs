//! What gives a secret away inside a string.

/// Credentials known by sight: how they can begin, and a pattern for the rest. Both are masked.
///
/// A beginning counts at the start of a word, and its pattern is compiled when first needed. Patterns
/// are ASCII. To keep matching linear, only the end of a pattern may repeat without a bound.
#[rustfmt::skip]
pub const SHAPES: &[(&str, &str)] = &[
    // Formbricks
    ("fbk_", r"[\w-]{16,}"),
    // Stripe and the Standard Webhooks secret. Publishable keys (pk_) are public.
    ("sk_live_ sk_test_ sk_org_ sk_prod_ rk_live_ rk_test_ rk_prod_", r"[[:alnum:]]{8}\w*"),
    ("whsec_", r"[[:alnum:]+/]{12,}=*"),
    ("pi_ seti_", r"[[:alnum:]]{14,32}_secret_[[:alnum:]]+"),
    // Slack
    ("xoxa- xoxb- xoxc- xoxd- xoxe- xoxp- xoxr- xoxs- xapp- xwfp- xoxe.xoxb- xoxe.xoxp-", r"[[:alnum:]-]{8}[\w+/-]*=*"),
    // Discord bots: a user id in base64, a time and a signature.
    ("MT Mj Mz ND NT Nj Nz OD OT", r"[\w-]{21,26}\.[\w-]{6}\.[\w-]{25,}"),
    // Google
    ("AIza", r"[\w-]{30,}"),
    ("GOCSPX-", r"[\w-]{16,}"),
    ("ya29.", r"(?:[a-z]\.)?[\w-]{12,}(?:\.[\w-]{8,})*"),
    ("1//0 4/0A", r"[\w-]{24,}"),
    // Notion
    ("ntn_", r"[[:alnum:]]{20,}"),
    ("secret_", r"[[:alnum:]]{32,}"),
    // Airtable
    ("pat", r"[[:alnum:]]{14}\.[[:alnum:]]{32,}"),
    ("oaa oar", r"[[:alnum:]]{14}\.v1\.[\w.-]{32,}[[:alnum:]]"),
    // AWS key ids and session tokens. A secret key has no fixed beginning: see `scan::shapes`.
    ("AKIA", r"[A-Z0-9]{16,}"),
    ("ASIA ABIA ACCA", r"[A-Z0-9]{16}\b"),
    ("IQoJb3JpZ2lu FwoGZXIvYXdz FQoGZXIvYXdz", r"[[:alnum:]+/]{20,}=*"),
    // GitHub, GitLab and package registries
    ("ghp_ gho_ ghu_ ghs_ ghr_", r"[[:alnum:]]{16}\w*"),
    ("github_pat_", r"\w{20,}"),
    ("glpat- gldt- glrt- glptt- gloas- glcbt-", r"[\w-]{16,}(?:\.[[:alnum:]]{2}\.[[:alnum:]]{7,})?"),
    ("npm_ hf_ gsk_ r8_ sbp_ phx_ lin_api_ lin_oauth_ xai- pplx- dop_v1_ doo_v1_ dor_v1_", r"[[:alnum:]]{28,}"),
    ("pypi-AgE dckr_pat_ sb_secret_", r"[\w-]{20,}"),
    // OpenAI, Anthropic and others that follow them
    ("sk-proj- sk-svcacct- sk-admin- sk-ant- sk-or-", r"[\w-]{16,}"),
    ("sk- sk_", r"[[:alnum:]]{20}[\w-]*"),
    // Mail and messaging: SendGrid, Brevo, Resend, Mailgun, Twilio, Meta
    ("SG.", r"[\w-]{16,32}\.[\w-]{16,}"),
    ("xkeysib- xsmtpsib-", r"[\w-]{32,}"),
    ("re_", r"[[:alnum:]]{8,9}_[[:alnum:]]{20,}"),
    ("key- SK", r"[0-9a-f]{32}\b"),
    ("EAA", r"[[:alnum:]]{80,}"),
    // HubSpot, Shopify, Square, Atlassian, Figma, Typeform
    ("pat-na1- pat-na2- pat-eu1-", r"[0-9a-f-]{30,}"),
    ("shpat_ shpca_ shppa_ shpss_", r"[[:alnum:]]{24,}"),
    ("sq0atp- sq0csp- figd_ tfp_", r"[\w-]{22,}"),
    ("ATATT3 ATCTT3", r"[\w=-]{30,}"),
    // Sentry, Grafana, New Relic, Postman, Vault, Doppler, Tailscale, age
    ("sntrys_ sntryu_ glsa_ glc_", r"[\w+/=]{30,}"),
    ("NRAK- PMAK- hvs. hvb. dp.pt. tskey- AGE-SECRET-KEY-1", r"[\w-]{24,}"),
    // Password hashes: bcrypt, Argon2, scrypt, PBKDF2, crypt(3), and as Django, Werkzeug and LDAP write them
    ("$2$ $2a$ $2b$ $2x$ $2y$", r"\d\d?\$[[:alnum:]./]{8,}"),
    ("$argon2 argon2$argon2 $scrypt$ $pbkdf2 $bcrypt-sha256$", r"[\w$=,+/.-]{11,}[\w=+/]"),
    ("$1$ $5$ $6$ $7$ $y$ $apr1$", r"(?:[\w./=]{1,32}\$){1,2}[[:alnum:]./]{20,}"),
    ("$P$ $H$", r"[[:alnum:]./]{31,}"),
    ("pbkdf2_sha pbkdf2:sha scrypt$ scrypt: SCRAM-SHA-256$", r"\d[\d:]{0,20}[$:][\w$:=+/.]{11,}[\w=+/]"),
    ("{SSHA} {SHA} {SSHA256} {SSHA512}", r"[[:alnum:]+/]{20,}=*"),
    // Private keys that are not PEM: PuTTY's, and PEM once more in base64
    ("PuTTY-User-Key-File-", r#"\d:[^"]+"#),
    ("LS0tLS1CRUdJTiBQUklWQVRF LS0tLS1CRUdJTiBSU0EgUFJJVkFU LS0tLS1CRUdJTiBFQyBQUklWQVRF
      LS0tLS1CRUdJTiBPUEVOU1NIIFBSSVZBVE", r"[[:alnum:]+/]+=*"),
];

/// Where the address of a webhook or an invitation is its only credential.
pub struct Webhook {
    /// Each also stands for its subdomains.
    pub domains: &'static str,
    /// How the host begins, where the domain also serves ordinary pages.
    pub host: &'static str,
    /// What comes before the secret. The first that fits counts; `*` is any one segment.
    pub paths: &'static str,
    /// Whether the secret is one segment, and not all the rest of the path.
    pub one_segment: bool,
}

const fn rest(domains: &'static str, host: &'static str, paths: &'static str) -> Webhook {
    Webhook { domains, host, paths, one_segment: false }
}

const fn segment(domains: &'static str, host: &'static str, paths: &'static str) -> Webhook {
    Webhook { domains, host, paths, one_segment: true }
}

/// Power Automate (Teams workflows) and Google Chat are not here: their secret is a query parameter.
#[rustfmt::skip]
pub const WEBHOOKS: &[Webhook] = &[
    rest("hooks.slack.com hooks.slack-gov.com", "", "/services/ /workflows/ /triggers/ /commands/ /actions/ /app/"),
    rest("discord.com discordapp.com", "", "/api/webhooks/ /api/*/webhooks/"),
    rest("webhook.office.com outlook.office.com outlook.office365.com", "", "/webhookb2/ /webhook/"),
    rest("zapier.com", "", "/hooks/catch/ /hooks/standard/"),
    rest("make.com integromat.com make.celonis.com", "hook.", "/"),
    segment("api.telegram.org", "", "/bot /file/bot"),
    segment("script.google.com", "", "/macros/s/ /a/macros/*/s/"),
    rest("hooks.airtable.com", "", "/workflows/v1/genericWebhook/ /workflows/"),
    rest("n8n.cloud", "", "/webhook/ /webhook-test/"),
    rest("activepieces.com", "", "/api/v1/webhooks/"),
    segment("maker.ifttt.com", "", "/trigger/*/with/key/ /trigger/*/json/with/key/ /use/"),
    segment("pagerduty.com", "events.", "/integration/"),
    rest("open.feishu.cn open.larksuite.com", "", "/open-apis/bot/v2/hook/"),
    rest("webexapis.com", "", "/v1/webhooks/incoming/"),
    rest("automation.atlassian.com", "", "/pro/hooks/"),
    rest("api.vercel.com", "", "/v1/integrations/deploy/"),
    rest("api.netlify.com", "", "/build_hooks/"),
    rest("connect.pabbly.com", "", "/workflow/sendwebhookdata/"),
    segment("webhook.site hc-ping.com", "", "/"),
    // Invitations whose code is too short to be told by its looks
    segment("discord.gg chat.whatsapp.com meet.google.com", "", "/"),
];

/// On any host, a random-looking path segment after one of these is a credential.
#[rustfmt::skip]
pub const SECRET_SEGMENTS: &[&str] = &[
    "token", "secret", "reset", "reset-password", "password-reset", "magic-link", "verify", "verify-email",
    "invite", "accept-invite", "accept-invitation", "reset_password", "password_reset",
];

/// In a link that may be a credential, what follows one of these segments is an id.
pub const ID_SEGMENTS: &[&str] = &["commit", "commits", "blob", "tree", "compare"];

/// There, a parameter whose name has one of these endings is an id too.
pub const ID_ENDINGS: &[&str] = &["id", "Id", "ID", "num", "number", "Number"];

/// A name with one of these words is not a person's.
#[rustfmt::skip]
pub const NOT_SURNAMES: &[&str] = &[
    "team", "group", "department", "support", "sales", "engineering", "admin", "system", "bot", "inc", "ltd", "llc",
    "corp", "gmbh",
];

/// What may stand before a phone number in a value that holds nothing else.
pub const PHONE_SCHEMES: &[&str] = &["tel", "sms", "fax", "rcs", "whatsapp"];

/// Card issuers: the range of the first four digits, and the lengths in use.
#[rustfmt::skip]
pub const CARDS: &[(u16, u16, &[usize])] = &[
    (4000, 4999, &[13, 16, 19]), // Visa
    (5100, 5599, &[16]), (2221, 2720, &[16]), // Mastercard
    (3400, 3499, &[15]), (3700, 3799, &[15]), // American Express
    (3000, 3059, &[14, 16]), (3600, 3699, &[14, 16]), (3800, 3999, &[14, 16]), // Diners Club
    (3528, 3589, &[16]), // JCB
    (6011, 6011, &[16, 19]), (6440, 6599, &[16, 19]), // Discover
    (6200, 6299, &[16, 19]), // UnionPay
    (5018, 5020, &[16]), (6304, 6304, &[16]), (6759, 6763, &[16]), // Maestro
    (2200, 2204, &[16]), // Mir
];

/// The length of an IBAN, and the countries that use it.
#[rustfmt::skip]
pub const IBANS: &[(usize, &[&str])] = &[
    (15, &["NO"]), (16, &["BE"]), (18, &["DK", "FI", "NL"]), (19, &["SI"]), (20, &["AT", "EE", "LT", "LU"]),
    (21, &["CH", "HR", "LI", "LV"]), (22, &["BG", "DE", "GB", "IE", "RS"]), (23, &["AE", "IL"]),
    (24, &["CZ", "ES", "RO", "SA", "SE", "SK"]), (25, &["PT"]), (26, &["IS", "TR"]), (27, &["FR", "GR", "IT", "MC"]),
    (28, &["CY", "HU", "PL"]), (29, &["BR", "UA"]), (31, &["MT"]),
];

/// Endings of file names, which no e-mail address has: `logo@2x.png`.
#[rustfmt::skip]
pub const FILE_ENDINGS: &[&str] = &[
    "png", "jpg", "jpeg", "gif", "svg", "webp", "avif", "ico", "bmp", "heic", "tiff", "pdf", "js", "mjs",
    "cjs", "jsx", "ts", "tsx", "css", "scss", "json", "html", "txt", "csv", "xlsx", "docx", "xml", "yaml",
    "yml", "woff", "ttf", "webm", "wasm", "tgz", "gz", "patch", "min", "map",
];

/// Nouns that a secret may follow in a sentence or a command: "the password is …", `--token …`.
#[rustfmt::skip]
pub const NOUNS: &[&str] = &[
    "password", "passphrase", "passcode", "pwd", "pw", "secret", "token", "key", "apikey", "code", "pin",
    "otp", "cvv", "cvc",
];

/// The nouns among those that can name a one-time code. The words before one decide whether it does.
pub const CODE_NOUNS: &[&str] = &["code", "otp", "pin", "passcode", "password"];

/// What follows a code that comes before its name: "123456 is your code".
pub const CODE_LEADS: &[&str] = &[" is your ", " is the ", " as your ", " - your "];

/// What follows a code that has no name: "Use 123456 to sign in".
#[rustfmt::skip]
pub const CODE_PURPOSES: &[&str] = &[
    "to sign in", "to log in", "to login", "to verify", "to confirm your", "to reset your", "to authenticate",
    "to continue signing", "to finish signing", "to access your", "to activate your", "for two-factor",
];

/// A number after one of these is no code: "OTP error: 4001".
#[rustfmt::skip]
pub const CODE_FACTS: &[&str] = &[
    "id", "error", "status", "reason", "timeout", "ttl", "expiry", "expires", "limit", "count", "attempts", "port",
    "user", "order", "total", "price", "since",
];

/// "Verification code" in other languages. A number near one is masked.
#[rustfmt::skip]
pub const FOREIGN_CODE_NAMES: &[&str] = &[
    "bestätigungscode", "verifizierungscode", "sicherheitscode", "anmeldecode", "einmalcode", "verificatiecode",
    "código de verificación", "código de seguridad", "código de verificação", "code de vérification",
    "code de sécurité", "code de confirmation", "codice di verifica", "код подтверждения", "验证码", "驗證碼",
    "認証コード", "確認コード", "인증번호", "code lautet", "votre code est", "tu código es", "su código es",
    "seu código é", "tuo codice è",
];

/// What may stand between a noun and the secret.
pub const LINKS: &[&str] = &["is", "was", "to", "set", "changed", "reset", "now", "provided"];

/// Words that begin the value of an `Authorization` header. They stay.
#[rustfmt::skip]
pub const SCHEMES: &[&str] = &[
    "bearer", "basic", "token", "bot", "apikey", "api-key", "key", "jwt", "negotiate", "ntlm", "dpop", "ssws",
    "splunk",
];

/// Schemes whose credential is the rest of the line.
#[rustfmt::skip]
pub const LONG_SCHEMES: &[&str] = &[
    "digest", "oauth", "hawk", "signature", "aws", "aws4-hmac-sha256", "sharedkey",
];

/// The parts of a `Set-Cookie` header that are not cookies.
pub const COOKIE_ATTRIBUTES: &[&str] = &["path", "domain", "expires", "max-age", "samesite", "priority"];

/// Flags and absent values, as text.
pub const FLAGS: &[&str] = &["true", "false", "null", "undefined", "none", "nil", "yes", "no", "on", "off"];

/// What a message says of a secret, in the place where the secret could stand: "Password: required".
#[rustfmt::skip]
pub const REMARKS: &[&str] = &[
    "required", "optional", "invalid", "valid", "missing", "expired", "incorrect", "wrong", "empty",
    "unknown", "enabled", "disabled", "changed", "updated", "reset", "set", "unset", "revoked", "rotated",
    "hidden", "redacted", "weak", "medium", "strong", "string", "number", "failed", "denied", "granted",
    "pending", "ok", "error", "mismatch", "unchanged", "token", "tokens", "auth", "authentication",
    "authorization", "scheme", "header", "credentials",
];
