//! What the words of a key say about its value.
//!
//! A key is read from its end, where English puts the noun: `passwordResetToken` is a token, and
//! `tokenType` is a type. The longest phrase wins. Case, separators, digits and a plural are ignored.

/// Formbricks' own list: masked as a whole key, whatever the value.
pub const LISTED: &str = "email name password access_token refresh_token id_token twoFactorSecret backupCodes
    session_state providerAccountId imageUrl identityProviderAccountId locale token key secret code address
    phone hashedKey apiKey createdBy lastUsedAt expiresAt acceptorId creatorId firstName lastName userId
    attributes pin image stripeCustomerId resultShareKey fileName state";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sense {
    /// A credential.
    Secret,
    /// About a person.
    Personal,
    /// Masked unless `AUDIT_LOG_GET_USER_IP` is on.
    Ip,
    /// A credential in some products and a label in others, so the value decides.
    Ambiguous,
    /// Seldom a credential, so only a value that looks random is masked.
    Doubtful,
    /// Holds names and values, any of which may be a credential.
    Headers,
    /// The same thing in another form, so the word before decides: `passwordHash`.
    Form,
    /// A fact about the word before, or a known harmless phrase: `tokenType`, `sortKey`.
    Harmless,
}

/// Words for a person. Their name is masked: `viewerName`, or `viewer: "Ada Byron"`.
const PEOPLE: &str = "person respondent participant recipient sender inviter invitee creator author owner member
    employee manager patient guest holder assignee viewer visitor caller callee attendee booker organizer organiser
    signer signee signatory witness reviewer approver requester requestor reporter submitter commenter uploader
    committer collaborator moderator subscriber buyer purchaser shopper payer payee beneficiary donor borrower
    candidate applicant student pupil teacher doctor passenger traveler traveller resident speaker guardian friend
    supervisor recruiter interviewer interviewee instructor tutor coach mentor technician courier nurse
    therapist physician insured claimant guarantor landlord voter volunteer contractor colleague referee responder";

/// These are as often a company, a machine or a program, so their name is masked only if it reads as a person's.
const MAYBE_PEOPLE: &str = "user customer consumer contact host agent assistant player lead staff rep";

/// Services that people sign in with. The id that one of them gives follows a person from app to app.
const IDENTITY_PROVIDERS: &str =
    "identityProvider sso oauth oidc google apple facebook microsoft github gitlab
    twitter linkedin discord okta auth0 entra azureAd cognito keycloak ldap clerk firebase supabase workos stytch
    onelogin aad azureObject aadObject steam telegram wechat kakao federated federation externalAuth";

const PORTRAITS: &str = "avatar gravatar photo picture headshot selfie profilePic profileImage userImage
    avatarImage signatureImage signatureImageAs userPic pfp faceImage portraitImage";

/// Each of the first words, followed by each of the second. With no first words, the second alone.
#[rustfmt::skip]
pub const PHRASES: &[(Sense, &str, &str)] = &[
    (Sense::Secret, "", "password passwd passwrd pword pwd pw pass passphrase passcode passkey secret token
        credential cred cookie cookieJar authorization authorisation bearer jwt jwe otp totp hotp pin salt pepper
        csrf xsrf mnemonic keystore keyfile keypair privkey psk cvv cvc sessid jsessionid phpsessid connect.sid
        suId otc vcode magicLink hashed codeVerifier pkceVerifier oauthVerifier samlResponse samlAssertion clientAssertion
        sessionState oauthState secretKeyBase privateJwk privatePem serviceAccountJson keyMaterial"),
    (Sense::Secret, "", "passwort kennwort passe contraseña contrasena senha wachtwoord hasło пароль
        密码 密碼 パスワード 비밀번호"),
    (Sense::Secret, "api secret private priv access signing sign signature encryption encrypt decryption enc
        encrypted hashed license licence master client auth authentication authorization session hmac ssh app
        application account service serviceRole shared share sharing subscription write admin root recovery
        backup webhook deploy consumer stream aes rsa gpg pgp tls ssl jwt crypto cipher symmetric activation
        server integration developer security totp otp mfa 2fa twoFactor token cookie csrf functions unlock
        management ingest host cron stripe openai anthropic sendgrid mailgun brevo resend aws slack discord telegram notion
        airtable google github zapier twilio hubspot cert certificate kms fernet", "key"),
    (Sense::Secret, "backup recovery verification verify auth authentication authenticator authorization oauth
        access security secret otp totp mfa 2fa tfa twoFactor twoStep oneTime singleUse reset confirmation
        confirm invite invitation activation sms email login signIn magic pin device pairing unlock scratch
        emergency challenge cvv cvc card hashed validation passwordless logon signOn oob stepUp signUp registration
        enrollment enrolment emailChange phoneChange linking temp temporary verif user join claim redeem
        checkIn redemption giftCard door gate", "code"),
    (Sense::Secret, "key code lookup user identity identifier", "hash digest"),
    (Sense::Secret, "session sess", "id hash"),
    (Sense::Secret, "security secret recovery challenge securityQuestion", "answer"),
    (Sense::Secret, "access webhook request hmac hub stripe slack", "signature"),
    (Sense::Secret, "auth authentication sso login logon signIn signOn signUp session access reset recovery
        password passwordChange invite invitation verification verify confirmation activation magic oneTime mfa
        clerk cas kerberos", "ticket"),
    (Sense::Secret, "seed recovery secret backup mnemonic", "phrase word"),
    (Sense::Secret, "totp otp mfa 2fa twoFactor wallet", "seed"),
    (Sense::Secret, "basic proxy http redis x", "auth"),
    (Sense::Secret, "auth authorization authentication cookie", "header string"),
    (Sense::Secret, "github gitlab airtable", "pat"),

    (Sense::Personal, "", "email phone telephone tel mobile cellphone fax msisdn whatsapp address addr addressLine
        street zip postcode surname forename nickname username cardholder accountHolder ssn nino passport iban
        creditCard debitCard paymentCard pan dob birthday birthdate dateOfBirth placeOfBirth birthplace
        nameOnCard nameFirst nameLast aadhaar cpf tin ein socialSecurity nationalInsurance emergencyContact
        mail telefon vorname nachname nin taxvat waId callerId nick skype skypeId cityOfBirth"),
    (Sense::Personal, "", "sex gender pronoun ethnicity nationality religion maritalStatus sexualOrientation"),
    (Sense::Personal, "twitter instagram telegram social user", "handle"),
    (Sense::Personal, "customer buyer gift", "note"),
    (Sense::Personal, "first last full middle given family maiden birth legal real preferred display screen user
        personal contact customer from billing shipping street father mother spouse cardholder accountHolder admin
        by login file verified signed typed printed signature userPrincipal samAccount your f l", "name"),
    (Sense::Personal, PEOPLE, "name"),
    (Sense::Personal, "typed drawn handwritten written electronic e signer customer", "signature"),
    (Sense::Personal, "signature", "text svg drawing initials"),
    (Sense::Personal, "", "city town hometown locality suburb municipality village geohash"),
    (Sense::Personal, "city town", "name"),
    (Sense::Personal, "", PORTRAITS),
    (Sense::Personal, PORTRAITS, "url uri urlHttps src path link key small medium large thumb thumbnail original
        urlSmall urlLarge thumbUrl"),
    (Sense::Personal, IDENTITY_PROVIDERS, "id uid userId accountId sub subject identifier"),
    (Sense::Personal, "provider idp saml social", "uid userId accountId sub subject nameId"),
    (Sense::Personal, "", "externUid gravatarId immutableId unionId socialId"),
    (Sense::Personal, "phone telephone tel mobile cell fax contact whatsapp sms card cc account bankAccount
        routing passport license licence socialSecurity insurance tax vat id identity identification
        identityCard personal house street", "number num no nr"),
    (Sense::Personal, "national tax taxpayer government passport citizen voter personal stripeCustomer", "id"),
    (Sense::Personal, "driver drivers driving", "license licence"),
    (Sense::Personal, "id identity", "card"),
    (Sense::Personal, "bank", "account accountDetails details"),
    (Sense::Personal, "email", "to from cc bcc"),
    (Sense::Personal, "birth", "year month"),
    (Sense::Personal, "zip postal sort", "code"),
    (Sense::Personal, "card", "expiry expiration"),
    (Sense::Personal, "contact person user", "attributes"),

    (Sense::Ip, "", "ip ipv4 forwardedFor forwarded clientip userip realip remoteip sourceip"),
    (Sense::Ip, "ip ipv4 remote client peer", "address addr"),
    (Sense::Ip, "ip", "signup opt registration"),

    (Sense::Ambiguous, "", "key code state sig signature hmac auth session sid nonce assertion verifier verify dsn
        connectionString license licence 2fa mfa twoFactor"),

    (Sense::Doubtful, "", "ticket tkt sub idpId nameId openid"),

    (Sense::Headers, "", "header env envVar environmentVariable queryParam"),

    (Sense::Form, "", "value val hash digest sha256 md5 bcrypt encrypted enc encoded decrypted cipher ciphertext
        plain plaintext cleartext raw string str bytes base64 b64 hex pem json data blob list array map
        confirm confirmation repeat again retype input old new current previous prev next temp tmp primary
        secondary backup alt prod production staging dev test live v1 e164 formatted normalized iso number
        home work office private personal business"),
    // Salesforce ends each custom field so: `SSN__c`.
    (Sense::Form, "", "c"),

    (Sense::Harmless, "", "id uuid type kind name label title description hint placeholder prompt message subject
        template format prefix suffix last4 lastFour length len digits size count total limit quota usage used remaining
        left attempts retries rate cost price min max at on date time timestamp expiry expires expiration
        expiresIn ttl lifetime age duration timeout interval days hours minutes seconds ms version status
        enabled disabled required verified valid set changed updated created sent policy rule strength
        complexity requirement mode method strategy provider issuer audience scope permission role source
        algorithm alg rounds url uri endpoint path domain host port region country location ref reference arn
        fingerprint field param column index order position color colour icon style theme banner consent notice
        error reason setting config option preference model brand by"),
    (Sense::Harmless, "", "microphone headphone earphone smartphone iphone megaphone saxophone xylophone
        voicemail blackmail automobile"),
    (Sense::Harmless, "public pub publishable site sort primary foreign unique partition range row cache lookup
        idempotency dedupe dedup deduplication attribute translation i18n locale message object storage file s3
        bucket feature flag action event question field column group metric project issue redis lock
        queue hot shortcut", "key"),
    (Sense::Harmless, "status error exit response language lang locale country region currency color colour
        tracking promo coupon discount product campaign referral source embed qr bar area order", "code"),
    (Sense::Harmless, "support help helpdesk jira zendesk linear related parent", "ticket"),
    (Sense::Harmless, "ticket", "number num no"),
    (Sense::Harmless, "stripe pub", "sub"),
    (Sense::Harmless, "cover background banner stock product item listing team org organization company workspace
        project group bot app default", "photo photoUrl picture pictureUrl avatar avatarUrl"),
    (Sense::Harmless, "design color colour theme style spacing font page pagination continuation cursor sync
        next cancellation placeholder unexpected", "token"),
    (Sense::Harmless, "server host web site website listen bind base contract memory redis service", "address addr"),
    (Sense::Harmless, "welcome followUp reminder verify by via", "email mail"),
    (Sense::Harmless, "on for by via", "mobile phone"),
    (Sense::Harmless, "first second render season day boarding", "pass"),
    (Sense::Harmless, "map location", "pin"),
    (Sense::Harmless, "favorite favourite fortune", "cookie"),
];

/// What a key suggests about a value that its sense leaves open. The value's looks then decide.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hint {
    None,
    /// A URL here, or further in, may itself be the credential.
    Link,
    /// A URL here is an ordinary one, whatever is said further out.
    OrdinaryUrl,
    /// May be a person's full name.
    Person,
    /// May be a latitude or a longitude.
    Coordinate,
    /// May be a person's id at an identity provider.
    Subject,
    /// May be one of Twilio's ids, which are no secret.
    Sid,
}

/// Phrases as in [`PHRASES`]. A hint about URLs counts anywhere in a key or a target type, and the others only at
/// its end.
#[rustfmt::skip]
pub const HINTS: &[(Hint, &str, &str)] = &[
    (Hint::Link, "", "link invoice receipt portal session checkout webhook hook invite invitation join share reset
        recovery verification verify confirm confirmation activation magic signing unsubscribe cancellation
        reschedule rescheduling deeplink sharelink paylink manage"),
    // By themselves these say too little: not every URL of a `payment` is a credential.
    (Hint::Link, "sign signed presigned login signIn access secret private guest accept approve approval authorisation
        authorization claim redeem enroll enrollment onboarding pay payment cancel management edit editResponse
        orderStatus rsvp start meeting call room ical feed cart preferences", "url uri"),
    (Hint::OrdinaryUrl, "", "self next prev previous related api docs documentation logo icon image homepage"),
    (Hint::Person, "", PEOPLE),
    (Hint::Person, "", MAYBE_PEOPLE),
    (Hint::Person, MAYBE_PEOPLE, "name"),
    (Hint::Person, "", "signature signedAs assignedTo shipTo billTo globalName"),
    (Hint::Person, "signed approved rejected reviewed requested submitted created updated modified edited deleted
        uploaded invited added canceled cancelled booked completed closed resolved received sent viewed", "by"),
    (Hint::Coordinate, "", "lat latitude lng lon long longitude latlng latlon latlong lnglat coordinate coord geo
        geolocation gps location loc ll geoPoint"),
    (Hint::Subject, "", "sub idpId providerId providerKey nameId rawId"),
    (Hint::Sid, "", "sid"),
];

/// A key that starts with one of these is a flag or a count: `hasPassword`, `maxTokens`.
#[rustfmt::skip]
pub const ASKS: &[&str] = &[
    "is", "has", "have", "can", "should", "show", "hide", "require", "requires", "enable", "disable", "allow",
    "use", "uses", "include", "send", "accept", "needs", "forgot", "max", "min", "total", "num", "count",
];

/// An object with only these members and flags describes a secret or a form field, and holds neither.
#[rustfmt::skip]
pub const DESCRIBING_MEMBERS: &[&str] = &[
    "type", "label", "placeholder", "description", "provider", "subject", "template", "body", "frequency",
    "mode", "status",
];

/// In `{ name: "x-api-key", value: … }`, the members that name and the members that hold.
pub const NAMING_MEMBERS: &[&str] = &["name", "key", "id", "header", "headerName", "field", "attributeKey"];
#[rustfmt::skip]
pub const HOLDING_MEMBERS: &[&str] = &[
    "value", "values", "headerValue", "oldValue", "newValue", "defaultValue", "currentValue", "previousValue",
];

/// In `{ type: "password", value: … }`, the members that say what kind of thing is held.
#[rustfmt::skip]
pub const TYPING_MEMBERS: &[&str] = &[
    "type", "kind", "valueType", "value_type", "dataType", "data_type", "fieldType", "field_type", "inputType",
    "input_type", "fieldName", "field_name",
];

/// In `{ type: "webhook", url: … }`, the member that holds the link. Stripe says `object` for `type`.
pub const URL_MEMBER: &str = "url";
pub const URL_TYPING_MEMBERS: &[&str] = &["type", "kind", "object"];

/// As a URL's parameter, one of these is a ticket if it looks random. As an object's key, it is an id.
#[rustfmt::skip]
pub const TICKET_PARAMETERS: &[&str] = &[
    "invite", "invitation", "reset", "activation", "activate", "confirmation", "confirm", "verification", "recovery",
    "magic",
];

/// These hold the value too where the type is a credential, as in a Kubernetes `Secret`.
pub const SECRET_HOLDING_MEMBERS: &[&str] = &["data", "stringData", "content", "payload"];

/// A segment's filter says what its value is one level down: `{ root: { contactAttributeKey }, value }`.
pub const FILTER_SUBJECT: &str = "root";
/// The members that name a person's attribute. There, a listed key such as `name` or `userId` is personal.
pub const ATTRIBUTE_MEMBERS: &[&str] = &["contactAttributeKey", "personIdentifier"];
