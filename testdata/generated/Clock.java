    java.lang.String[] descriptorData = {
      "\n\013clock.proto\022\007time.v1\032 google/protobuf/" +
      "descriptor.proto\032\036google/protobuf/durati" +
      "on.proto\"\243\003\n\005Clock\022(\n\004zone\030\001 \002(\t:\010Z\303\274ric" +
      "h\nB\020\202\265\030\014\n\006[A-Z]*\022\002\001@\022*\n\006alarms\030\002 \003(\0132\032.t" +
      "ime.v1.Clock.AlarmsEntry\022\037\n\006analog\030\003 \001(\016" +
      "2\r.time.v1.FaceH\000\022\037\n\006digits\030\004 \001(\014:\010\\000\\" +
      "377H\000R\003lcd\022!\n\004hand\030\005 \003(\n2\023.time.v1.Clock" +
      ".Hand\032C\n\013AlarmsEntry\022\013\n\003key\030\001 \001(\005\022#\n\005val" +
      "ue\030\002 \001(\0132\024.time.v1.Clock.Alarm:\0028\001\032\033\n\004Ha" +
      "nd\022\023\n\005angle\030\001 \001(\001:\004-inf\032W\n\005Alarm\022)\n\006snoo" +
      "ze\030\001 \001(\0132\031.google.protobuf.Duration\022\033\n\004f" +
      "ace\030\002 \001(\0162\r.time.v1.Face\032\006\n\004Face*\010\010d\020\200\200\200" +
      "\200\002B\006\n\004faceJ\004\010\006\020\007J\004\010\t\020\014R\006cuckoo\",\n\004Rule\022\017" +
      "\n\007pattern\030\001 \001(\t\022\023\n\007lengths\030\002 \003(\005B\002\020\001*K\n\004" +
      "Face\022\t\n\005ROUND\020\000\022\020\n\010CIRCULAR\020\000\032\002\010\001\022\030\n\013UPS" +
      "IDE_DOWN\020\377\377\377\377\377\377\377\377\377\001\032\002\020\001\"\010\010\005\020\377\377\377\377\0072>\n\006Clo" +
      "cks\0224\n\005Watch\022\016.time.v1.Clock\032\024.time.v1.C" +
      "lock.Alarm\"\003\220\002\0010\001:<\n\004rule\022\035.google.proto" +
      "buf.FieldOptions\030\320\206\003 \001(\0132\r.time.v1.RuleB" +
      "\022\n\020com.example.time"
    };
